package sip

import (
	"context"
	"log/slog"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// upstreamExpires is short, so that a peer that restarts soon has our users again.
	upstreamExpires = 120 * time.Second
	upstreamRetry   = 10 * time.Second
	// registrationPause lets a fleet that signs in at once be handled in one pass.
	registrationPause = 100 * time.Millisecond
)

// upstreamRegistration is one local user's registration with one peer.
type upstreamRegistration struct {
	user string
	peer Peer
}

// notePresence keeps track of who is online. It does not block.
func (u *upstream) notePresence(e pocserver.Event) {
	if e.Type != pocserver.UserOnline && e.Type != pocserver.UserOffline {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if e.Type == pocserver.UserOnline {
		u.online[e.Participant.ID] = true
	} else {
		delete(u.online, e.Participant.ID)
	}
	wakeUp(u.wake)
}

// keepRegistrations registers the members of upstream groups who are online, so
// that those groups' servers can call them. It runs until the server closes.
func (u *upstream) keepRegistrations() {
	agent := u.server.agent
	running := make(map[upstreamRegistration]context.CancelFunc)
	for {
		select {
		case <-u.wake:
		case <-agent.Context().Done():
			return
		}
		wanted := u.wantedRegistrations()
		for r, stop := range running {
			if !wanted[r] {
				stop()
				delete(running, r)
			}
		}
		for r := range wanted {
			if running[r] == nil {
				ctx, stop := context.WithCancel(agent.Context())
				running[r] = stop
				agent.Go(func() { u.keepRegistered(ctx, r) })
			}
		}
		time.Sleep(registrationPause)
	}
}

func (u *upstream) wantedRegistrations() map[upstreamRegistration]bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	wanted := make(map[upstreamRegistration]bool)
	for _, group := range u.server.core.Directory().Groups {
		peer, ok := u.peerFor(group)
		if !ok {
			continue
		}
		for user := range group.Members {
			if u.online[user] {
				wanted[upstreamRegistration{user: user, peer: peer}] = true
			}
		}
	}
	return wanted
}

// keepRegistered renews a registration until ctx ends. It then lets the
// registration lapse, because a request to remove it could overtake a new one.
func (u *upstream) keepRegistered(ctx context.Context, r upstreamRegistration) {
	s := u.server
	dialog := s.dialPeer(r.peer, r.user, "sip:"+r.peer.Domain, "sip:"+r.user+"@"+r.peer.Domain, nil)
	defer dialog.Close()
	warned := false
	for {
		request := ua.Request("REGISTER",
			"Contact", s.clientContact(r.user, r.peer.flow(), false),
			"Expires", strconv.Itoa(int(upstreamExpires.Seconds())))
		response, err := dialog.Do(ctx, s.withIdentity(request, r.user, false))
		wait := upstreamRetry
		if response.OK() {
			wait = renewalWait(response)
			warned = false
		} else if !warned && ctx.Err() == nil {
			slog.Warn("a peer did not register a user, so it cannot call them",
				"peer", r.peer.Domain, "user", r.user, "error", errorFrom(response, err))
			warned = true
		}
		if !sleep(ctx, wait) {
			return
		}
	}
}

// renewalWait returns half the time that a 2xx to REGISTER grants, within our own bounds.
func renewalWait(response *ua.Message) time.Duration {
	seconds, _ := strconv.Atoi(response.Address("Contact").Params["expires"]) // none gives the shortest wait
	granted := min(time.Duration(seconds)*time.Second, upstreamExpires)
	return max(granted/2, upstreamRetry)
}
