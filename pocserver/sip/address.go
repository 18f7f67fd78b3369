package sip

import (
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	conferenceFactory = "conference" // the user part of the conference factory's address
	anonymousHost     = "anonymous.invalid"
	talkburstTag      = "+g.poc.talkburst"
	dispatcherTag     = "+g.poc.dispatcher"
)

// nameIn returns the name that a URI stands for, whatever its host.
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
// For any other URI it returns something that names nothing.
func (s *Server) localName(u header.URI) string {
	name := s.nameIn(u)
	ours := u.Host == s.domain || u.Host == "localhost" || u.IP().IsValid() || u.Scheme == "tel"
	if name == "" || !ours && u.Host != anonymousHost || (u.Host == anonymousHost) != strings.HasPrefix(name, "anonymous-") {
		return "<" + u.Raw + ">"
	}
	return name
}

// sessionParams are the URI parameters that say what kind of session it is.
func sessionParams(session pocserver.Session) string {
	if session.Kind == pocserver.Dispatch {
		return ";session=prearranged;dispatch=" + string(session.Scope)
	}
	return ";session=" + string(session.Kind)
}

// sessionURI returns the PoC Session Identity.
func (s *Server) sessionURI(session pocserver.Session, peer ua.Flow) string {
	return s.agent.URI(session.ID, peer) + sessionParams(session)
}

func (s *Server) addressOf(name string) string { return "sip:" + name + "@" + s.domain }

func focusContact(uri string) string { return "<" + uri + ">;isfocus;" + talkburstTag }

func wantsPrivacy(m *ua.Message) bool {
	return slices.Contains(strings.FieldsFunc(strings.ToLower(strings.Join(m.Lines("Privacy"), ";")), func(r rune) bool {
		return r == ';' || r == ',' || r == ' '
	}), "id")
}

func offersDispatcher(m *ua.Message) bool {
	contact := m.Address("Contact")
	return contact.Params.Feature(dispatcherTag) || contact.URI.Params.Feature(dispatcherTag)
}

// isBox reads the feature tags of a PoC Box (clause 7.2.2).
func isBox(tags header.Params) bool {
	actor := strings.ToLower(tags["actor"] + tags["+sip.actor"])
	description := strings.ToLower(tags["description"] + tags["+sip.description"])
	return (tags.Feature("automata") || tags.Feature("+sip.automata")) &&
		(actor == "msg-taker" || actor == "principal" && strings.Contains(description, "poc recording device"))
}

// demands reports whether an Accept-Contact insists on tags that match.
func requiresFeatures(m *ua.Message, match func(header.Params) bool) bool {
	return slices.ContainsFunc(m.List("Accept-Contact"), func(value string) bool {
		tags := header.ParseParams(value, ';')
		return tags.Has("require") && tags.Has("explicit") && match(tags)
	})
}

func requireFeatures(tags string) string { return "*;" + tags + ";require;explicit" }
