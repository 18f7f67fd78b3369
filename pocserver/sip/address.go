package sip

import (
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// conferenceFactory is the user part of the address that is called for an ad hoc or Pre-established Session.
	conferenceFactory = "conference"
	// An alias has an address such as sip:anonymous-1@anonymous.invalid.
	aliasPrefix   = "anonymous-"
	anonymousHost = "anonymous.invalid"
)

// nameIn returns the name that a URI stands for, whatever its host. A telephone number stands for its user.
func (s *Server) nameIn(u header.URI) string {
	if tel := u.Tel(); tel != "" {
		for _, user := range s.core.Directory().Users {
			if user.Tel == tel {
				return user.Name
			}
		}
	}
	if !u.IsSIP() {
		return ""
	}
	return strings.ToLower(u.User)
}

// localName returns the user, group, session or alias of ours that a URI names.
// Any other URI comes back in angle brackets, which no name of ours has.
func (s *Server) localName(u header.URI) string {
	name, foreign := s.nameIn(u), "<"+u.Raw+">"
	isAlias := strings.HasPrefix(name, aliasPrefix)
	switch {
	case name == "":
		return foreign
	case u.Host == anonymousHost && isAlias:
		return name
	case u.Host == anonymousHost || isAlias:
		return foreign
	case u.Scheme == "tel" || s.isOurHost(u):
		return name
	}
	return foreign
}

// isOurHost counts every IP address as ours, since a handset may know us by any of them.
func (s *Server) isOurHost(u header.URI) bool {
	return u.Host == s.domain || u.Host == "localhost" || u.IP().IsValid()
}

// localNames returns the localName of each entry in a resource list.
func (s *Server) localNames(entries []body.Entry) (names []string) {
	for _, entry := range entries {
		names = append(names, s.localName(header.ParseAddress(entry.URI).URI))
	}
	return names
}

// addressOf returns the SIP address of a user or a group.
func (s *Server) addressOf(name string) string { return "sip:" + name + "@" + s.domain }

// sessionURI returns the PoC Session Identity, by which a peer reaches a session.
func (s *Server) sessionURI(session pocserver.Session, peer ua.Flow) string {
	return s.agent.URI(session.ID, peer) + sessionParams(session)
}

// sessionParams returns the URI parameters that say what kind of session it is.
func sessionParams(session pocserver.Session) string {
	if session.Kind == pocserver.Dispatch {
		return ";session=prearranged;dispatch=" + string(session.Scope)
	}
	return ";session=" + string(session.Kind)
}

// focusContact returns the Contact that marks a URI as a conference that we control (RFC 4579).
func focusContact(uri string) string { return "<" + uri + ">;isfocus;" + talkburstTag }
