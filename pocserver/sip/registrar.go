package sip

import (
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// maxBindings limits one user's registered contacts. The oldest makes way for a new one.
	maxBindings = 4
	// maxExpires is the longest life of a registration, a publication or a subscription, in seconds.
	maxExpires = 3600
	// natExpires makes a handset behind NAT register often enough to keep its pinhole open.
	natExpires = 50
)

// binding is a registered contact. It is a pocserver.Endpoint.
type binding struct {
	server *Server
	credential
	contact string
	expiry  *time.Timer
	texts   atomic.Int32 // how many messages are on their way to it

	// Each REGISTER sets these, under server.mu.
	flow    ua.Flow
	path    []string
	private bool // the user asks for their presence to be concealed
	expires time.Time
}

// route returns the way to the handset: the flow, and the proxies that asked to be on it (RFC 3327).
func (b *binding) route() (flow ua.Flow, path []string) {
	b.server.mu.Lock()
	defer b.server.mu.Unlock()
	return b.flow, b.path
}

// register takes a REGISTER.
func (s *Server) register(in *ua.Incoming) {
	expires := in.Number("Expires", maxExpires)
	contacts := in.List("Contact")
	if slices.Equal(contacts, []string{"*"}) && expires == 0 {
		for _, b := range s.bindingsOf(in.User) {
			s.unbind(b, pocserver.Offline)
		}
		contacts = nil
	}
	isNotSIP := func(contact string) bool { return !header.ParseAddress(contact).URI.IsSIP() }
	if len(contacts) > maxBindings || slices.ContainsFunc(contacts, isNotSIP) {
		in.Reply(s.refusal(400, fmt.Sprintf("Register up to %d sip: contacts, or * with Expires: 0.", maxBindings)))
		return
	}

	var bound []*binding
	for _, value := range contacts {
		contact, seconds := header.ParseAddress(value), expires
		if n, err := strconv.ParseUint(contact.Params["expires"], 10, 31); err == nil {
			seconds = int(n)
		}
		if b := s.bind(in.Message, contact.URI, min(seconds, maxExpires)); b != nil {
			bound = append(bound, b)
		}
	}
	response := s.listBindings(in.User)
	s.awaitStored()
	in.Reply(response)
	for _, b := range bound { // only now, or an INVITE could overtake the 200
		s.attach(b)
	}
}

// listBindings returns the 200 to a REGISTER, which lists all of the user's contacts.
func (s *Server) listBindings(user string) *ua.Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	response := ua.Response(200)
	for _, b := range s.bindings[user] {
		response.With("Contact", fmt.Sprintf("<%s>;expires=%d", b.contact, wholeSeconds(time.Until(b.expires))))
	}
	return response
}

func wholeSeconds(d time.Duration) int { return int(d.Round(time.Second).Seconds()) }

// attach lets sessions call a binding.
func (s *Server) attach(b *binding) {
	s.mu.Lock()
	private := b.private
	s.mu.Unlock()
	s.core.Conceal(b.user, b, private)
	s.core.Attach(b.user, b)
	if !slices.Contains(s.bindingsOf(b.user), b) { // it was removed meanwhile, and that Detach came too early
		s.core.Detach(b.user, b, pocserver.Offline)
	}
}

func (s *Server) bindingsOf(user string) []*binding {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bindings[user]
}

// bind adds or refreshes a binding, and returns it. For 0 seconds it removes the binding, and returns nil.
func (s *Server) bind(m *ua.Message, contact header.URI, seconds int) *binding {
	path := m.List("Path")
	nextHop := contact
	if len(path) > 0 {
		nextHop = header.ParseAddress(path[0]).URI
	}
	flow := m.Flow.Towards(nextHop)
	if flow.Pinned && flow.Transport == ua.UDP {
		seconds = min(seconds, natExpires)
	}
	life := time.Duration(seconds) * time.Second
	expires := time.Now().Add(life) // before the timer is set, so that the timer cannot fire before this time

	s.mu.Lock()
	b := s.findBinding(m.User, contact.Raw)
	if b == nil {
		b = &binding{server: s, credential: s.credentialOf(m), contact: contact.Raw}
		if seconds > 0 {
			s.addBinding(b, life)
		}
	} else if seconds > 0 {
		b.expiry.Reset(life)
	}
	b.flow = flow
	b.path = path
	b.private = wantsPrivacy(m)
	b.expires = expires
	s.storeState(m.User)
	all := s.bindings[m.User]
	s.mu.Unlock()

	if len(all) > maxBindings {
		s.unbind(all[0], pocserver.Offline)
	}
	if seconds == 0 {
		s.unbind(b, pocserver.Offline)
		return nil
	}
	return b
}

// findBinding needs s.mu held. It returns nil if the user has not registered that contact.
func (s *Server) findBinding(user, contact string) *binding {
	for _, b := range s.bindings[user] {
		if b.contact == contact {
			return b
		}
	}
	return nil
}

// addBinding needs s.mu held.
func (s *Server) addBinding(b *binding, life time.Duration) {
	b.expiry = time.AfterFunc(life, func() { s.unbind(b, pocserver.Unreachable) })
	s.bindings[b.user] = append(slices.Clip(s.bindings[b.user]), b)
}

// unbind removes a binding: as Unreachable when it has expired, and otherwise as Offline.
func (s *Server) unbind(b *binding, as pocserver.Availability) {
	s.mu.Lock()
	if as == pocserver.Unreachable && time.Now().Before(b.expires) {
		s.mu.Unlock()
		return // it was refreshed just as its timer fired
	}
	removed := removeFrom(s.bindings, b.user, b)
	s.storeState(b.user)
	s.mu.Unlock()
	if removed {
		b.expiry.Stop()
		s.core.Detach(b.user, b, as)
	}
}
