package pocserver

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"golang.org/x/time/rate"
)

// newParticipant gives a leg its identity. A user who is already in the session
// keeps theirs, unless they are putting on or taking off an alias.
func (s *session) newParticipant(user string, leg Leg, terms Terms) *Participant {
	emergency := s.server.inEmergency(s.Group, user)
	if emergency {
		terms.Anonymous = false
	}
	p := &Participant{
		session:   s,
		user:      user,
		leg:       leg,
		terms:     terms,
		emergency: emergency,
		rights:    s.rightsOf(user),
		status:    Connected,
		setup:     make(chan error, 1),
		presses:   rate.NewLimiter(pressRate, pressBurst),
		packets:   rate.NewLimiter(packetRate, packetBurst),
	}
	p.Alive()
	if old := s.byUser[user]; old != nil && old.Anonymous == terms.Anonymous {
		p.Identity = old.Identity
		p.SSRC = old.SSRC
		return p
	}
	p.SSRC = s.newSSRC()
	if terms.Anonymous {
		p.Identity = s.newAlias(user)
	} else {
		p.Identity = s.server.identityOf(user)
	}
	return p
}

func (s *session) newAlias(user string) Identity {
	number := len(s.aliases) + 1
	alias := fmt.Sprint("anonymous-", number)
	s.aliases[alias] = user
	return Identity{
		ID:        alias,
		Address:   "sip:" + alias + "@anonymous.invalid",
		Name:      fmt.Sprint("Anonymous-", number),
		Anonymous: true,
	}
}

// newSSRC returns a random SSRC that is free in the session, and is neither all zeros nor all ones.
func (s *session) newSSRC() uint32 {
	for {
		var b [4]byte
		rand.Read(b[:])
		ssrc := binary.BigEndian.Uint32(b[:])
		if ssrc != 0 && ssrc != math.MaxUint32 && s.bySSRC[ssrc] == nil {
			return ssrc
		}
	}
}

// identityOf returns the real identity of a user or an operator.
func (srv *Server) identityOf(actor string) Identity {
	if IsOperator(actor) {
		return Identity{
			ID:      actor,
			Address: "sip:conference@" + srv.settings.Domain,
			Name:    strings.TrimPrefix(actor, operatorMark),
		}
	}
	return Identity{
		ID:      actor,
		Address: "sip:" + actor + "@" + srv.settings.Domain,
		Name:    cmp.Or(srv.Directory().Users[actor].DisplayName, actor),
	}
}

// identityOf returns how the session knows a participant or an operator, which may be by an alias.
func (s *session) identityOf(actor string) Identity {
	if p := s.byUser[actor]; p != nil {
		return p.Identity
	}
	return s.server.identityOf(actor)
}

// resolve returns the user behind an Identity.ID.
func (s *session) resolve(id string) (user string, byAlias bool) {
	if user, ok := s.aliases[id]; ok {
		return user, true
	}
	return id, false
}
