package sip

import (
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	maxBindings = 4 // for a user; the oldest makes way
	maxExpires  = 3600
	// natExpires makes a handset behind NAT register often enough to keep its pinhole open.
	natExpires = 50
)

// binding is a registered contact. It is a pocserver.Endpoint.
type binding struct {
	server *Server
	credential
	contact string
	expiry  *time.Timer
	texts   atomic.Int32 // under way

	// These change, under server.mu.
	flow    ua.Flow
	path    []string
	private bool
	expires time.Time
}

func (s *Server) register(in *ua.Incoming) {
	expires := in.Number("Expires", maxExpires)
	contacts := in.List("Contact")
	if slices.Equal(contacts, []string{"*"}) && expires == 0 {
		for _, b := range s.bindingsOf(in.User) {
			s.unbind(b, pocserver.Offline)
		}
		contacts = nil
	}
	if len(contacts) > maxBindings || slices.ContainsFunc(contacts, func(c string) bool { return !header.ParseAddress(c).URI.IsSIP() }) {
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
	response := ua.Response(200)
	s.mu.Lock()
	for _, b := range s.bindings[in.User] {
		response.With("Contact", fmt.Sprintf("<%s>;expires=%d", b.contact, int(time.Until(b.expires).Round(time.Second).Seconds())))
	}
	s.mu.Unlock()
	s.awaitStored()
	in.Reply(response)
	for _, b := range bound { // only now, or an INVITE could overtake the 200
		s.attach(b)
	}
}

func (s *Server) attach(b *binding) {
	s.mu.Lock()
	private := b.private
	s.mu.Unlock()
	s.core.Conceal(b.user, b, private)
	s.core.Attach(b.user, b)
	if !slices.Contains(s.bindingsOf(b.user), b) {
		s.core.Detach(b.user, b, pocserver.Offline)
	}
}

func (s *Server) bindingsOf(user string) []*binding {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bindings[user]
}

// bind adds, refreshes or, for 0 seconds, removes a binding.
func (s *Server) bind(m *ua.Message, contact header.URI, seconds int) *binding {
	nextHop := contact
	if path := m.List("Path"); len(path) > 0 {
		nextHop = header.ParseAddress(path[0]).URI
	}
	flow := m.Flow.Towards(nextHop)
	if flow.Pinned && flow.Transport == ua.UDP {
		seconds = min(seconds, natExpires)
	}
	life := time.Duration(seconds) * time.Second
	expires := time.Now().Add(life) // before the timer is set, so that it cannot fire sooner

	s.mu.Lock()
	all := s.bindings[m.User]
	b := &binding{server: s, credential: s.credentialOf(m), contact: contact.Raw}
	if at := slices.IndexFunc(all, func(b *binding) bool { return b.contact == contact.Raw }); at >= 0 {
		if b = all[at]; seconds > 0 {
			b.expiry.Reset(life)
		}
	} else if seconds > 0 {
		all = s.addBinding(b, life)
	}
	b.flow, b.path, b.private, b.expires = flow, m.List("Path"), wantsPrivacy(m), expires
	s.keep(m.User)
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

// addBinding needs s.mu held. It returns all of the user's.
func (s *Server) addBinding(b *binding, life time.Duration) []*binding {
	b.expiry = time.AfterFunc(life, func() { s.unbind(b, pocserver.Unreachable) })
	s.bindings[b.user] = append(slices.Clip(s.bindings[b.user]), b)
	return s.bindings[b.user]
}

func (s *Server) unbind(b *binding, as pocserver.Availability) {
	s.mu.Lock()
	refreshed := as == pocserver.Unreachable && time.Now().Before(b.expires) // as its timer fired
	was := !refreshed && removeFrom(s.bindings, b.user, b)
	s.keep(b.user)
	s.mu.Unlock()
	if was {
		b.expiry.Stop()
		s.core.Detach(b.user, b, as)
	}
}

// published is a user's PoC Service Settings. They lapse unless refreshed.
type publishedSettings struct {
	body.Settings
	tag     string
	expires time.Time
}

// publish takes poc-settings (RFC 4354, RFC 3903).
func (s *Server) publish(in *ua.Incoming) {
	if event, _ := header.Token(in.Get("Event")); event != "poc-settings" {
		in.Reply(ua.Response(489, "Allow-Events", "poc-settings"))
		return
	}
	current := s.settingsOf(in.User)
	if match := in.Get("SIP-If-Match"); match != "" && match != current.tag {
		in.Reply(ua.Response(412))
		return
	}
	seconds := min(in.Number("Expires", maxExpires), maxExpires)
	if len(in.Body) > 0 || current.tag == "" {
		var err error
		if current.Settings, err = body.ParseSettings(in.Body); err != nil {
			in.Reply(s.errorResponse(malformedError{err}))
			return
		}
	}
	current.expires = time.Now().Add(time.Duration(seconds) * time.Second)
	current.tag = strconv.FormatInt(current.expires.UnixNano(), 36)
	s.mu.Lock()
	s.settings[in.User] = current
	s.keep(in.User)
	s.mu.Unlock()
	s.awaitStored()
	in.Reply(ua.Response(200, "SIP-ETag", current.tag, "Expires", strconv.Itoa(seconds)))
}

func (s *Server) settingsOf(user string) publishedSettings {
	s.mu.Lock()
	defer s.mu.Unlock()
	if current := s.settings[user]; time.Now().Before(current.expires) {
		return current
	}
	return publishedSettings{}
}

// route returns the way to the handset: the flow, and the proxies that asked to be on it (RFC 3327).
func (b *binding) route() (flow ua.Flow, path []string) {
	b.server.mu.Lock()
	defer b.server.mu.Unlock()
	return b.flow, b.path
}
