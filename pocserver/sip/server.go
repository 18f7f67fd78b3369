// Package sip gives SIP handsets, phones and other PoC servers their legs. It
// only translates: who may do what is decided in pocserver.
//
// Clause numbers in comments are those of the OMA PoC Control Plane.
package sip

import (
	"cmp"
	"crypto/tls"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/digest"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	allowedMethods      = "INVITE, ACK, CANCEL, BYE, OPTIONS, REGISTER, REFER, SUBSCRIBE, NOTIFY, PUBLISH, UPDATE, INFO, MESSAGE"
	supportedExtensions = "timer, norefersub, multiple-refer, recipient-list-invite, resource-priority, path"
	// closeWait is how long Close lets the last BYEs be answered.
	closeWait = time.Second
)

// Secrets gives H(user:realm:secret) in hex. It must answer from memory.
type Secrets interface {
	SIPSecret(user string) (md5HA1, sha256HA1 string, ok bool)
}

// Config sets up a Server. Only Addr is required.
type Config struct {
	// Addr is for UDP and TCP. Media ports are opened on its host too.
	Addr string
	// TLSAddr, if set, is for SIP over TLS.
	TLSAddr string
	// TLS has our certificate, and the roots that peers' certificates must lead to.
	TLS *tls.Config
	// Advertise is our address in Via, Contact and SDP, if it is not one of the machine's.
	Advertise netip.Addr
	// FirstPort and LastPort bound the ports for RTP and TBCP: by default 20000 to 29999.
	FirstPort, LastPort uint16
	// RequireSRTP refuses speech in plain RTP.
	RequireSRTP bool
	// Digest lists the algorithms offered, in order: by default MD5 and SHA-256.
	Digest []string
	// Trusted lists the proxies and servers whose P-Asserted-Identity is believed.
	Trusted []netip.Prefix
	// Peers are the PoC servers that control upstream groups. SetPeers adds to them.
	Peers []Peer
}

// Server is the SIP side of a PoC server.
type Server struct {
	config       Config
	core         core
	commands     commands
	contentTypes []string
	secrets      Secrets
	registry     Registry
	domain       string
	agent        *ua.Agent
	realm        *digest.Realm
	ports        port.Range
	upstream     *upstream
	unsubscribe  func()
	complaints   rate.Sometimes // strangers must not be able to fill the log

	mu            sync.Mutex
	bindings      map[string][]*binding // by user
	settings      map[string]published  // by user
	calls         map[string][]*call    // by user
	legs          map[string][]*leg     // by session
	subscriptions map[string][]*subscription
	subscribers   map[string]int
	drained       chan struct{} // closed when the last call has gone, once Close waits for that
}

// Listen opens the SIP ports and starts serving.
func Listen(config Config, core *pocserver.Server, secrets Secrets, registry Registry) (*Server, error) {
	states, err := registry.Registrations()
	if err != nil {
		return nil, err
	}
	if config.Digest == nil {
		config.Digest = []string{"MD5", "SHA-256"} // many phones read only the first
	}
	s := &Server{
		config: config, core: core, commands: core, contentTypes: core.Settings().Content.Types,
		secrets: secrets, registry: registry, domain: core.Settings().Domain,
		bindings: make(map[string][]*binding), settings: make(map[string]published), calls: make(map[string][]*call),
		legs: make(map[string][]*leg), subscriptions: make(map[string][]*subscription), subscribers: make(map[string]int),
	}
	s.complaints.Interval = 10 * time.Second
	s.realm = digest.NewRealm(s.domain, secrets.SIPSecret)
	s.agent, err = ua.Listen(ua.Config{
		Addr: config.Addr, Advertise: config.Advertise, TLSAddr: config.TLSAddr, TLS: config.TLS,
		Product: "PoC-serv/OMA2.0 Talkburst", Authenticate: s.authenticate, Handle: s.handle,
	})
	if err != nil {
		return nil, err
	}
	s.ports = port.Range{IP: s.Addr().Addr(), First: cmp.Or(config.FirstPort, 20000), Last: cmp.Or(config.LastPort, 29999)}
	s.upstream = newUpstream(s)
	s.unsubscribe = core.Subscribe(func(e pocserver.Event) {
		s.wakeSubscriptions(e)
		s.upstream.notePresence(e)
	})
	core.SetUpstream(s.upstream)
	restored := s.restore(states)
	s.agent.Serve()
	for _, b := range restored {
		s.attach(b)
	}
	return s, nil
}

// Addr returns the address for UDP and TCP.
func (s *Server) Addr() netip.AddrPort { return s.agent.Addr(ua.UDP) }

// TLSAddr returns the address for TLS, if Config.TLSAddr was set.
func (s *Server) TLSAddr() netip.AddrPort { return s.agent.Addr(ua.TLS) }

// handle takes a request outside a dialog, from a sender that screen has let in.
func (s *Server) handle(in *ua.Incoming) {
	if !supports(in) {
		return
	}
	switch in.Method {
	case "REGISTER":
		s.register(in)
	case "INVITE":
		s.invite(in)
	case "REFER":
		s.refer(in, nil)
	case "SUBSCRIBE":
		s.subscribe(in, nil)
	case "PUBLISH":
		s.publish(in)
	case "MESSAGE":
		s.message(in)
	}
}

// DirectoryChanged shuts out handsets whose secret has been changed or removed.
func (s *Server) DirectoryChanged() {
	s.mu.Lock()
	bindings, calls := slices.Concat(slices.Collect(maps.Values(s.bindings))...), s.allCalls()
	s.mu.Unlock()
	for _, b := range bindings {
		if !s.credentialValid(b.credential) {
			s.unbind(b, pocserver.Offline)
		}
	}
	for _, c := range calls {
		if !s.credentialValid(c.credential) {
			c.drop(pocserver.CauseNotMember)
		}
	}
	s.upstream.wakeUp()
}

// allCalls needs s.mu held.
func (s *Server) allCalls() []*call { return slices.Concat(slices.Collect(maps.Values(s.calls))...) }

// Close frees the ports. Close the core first, so that every call gets its BYE.
func (s *Server) Close() error {
	s.unsubscribe()
	drained := make(chan struct{})
	s.mu.Lock()
	calls := s.allCalls()
	s.drained = drained
	for _, b := range slices.Concat(slices.Collect(maps.Values(s.bindings))...) {
		b.expiry.Stop()
	}
	s.mu.Unlock()
	for _, c := range calls {
		c.hangUp(pocserver.CauseShutdown)
	}
	if len(calls) > 0 {
		select {
		case <-drained:
		case <-time.After(closeWait):
		}
	}
	s.agent.Close()
	return nil
}

// remove takes an item out of a map of lists. It reports whether it was there.
func removeFrom[T comparable](lists map[string][]T, key string, item T) bool {
	at := slices.Index(lists[key], item)
	if at < 0 {
		return false
	}
	if lists[key] = slices.Concat(lists[key][:at], lists[key][at+1:]); len(lists[key]) == 0 {
		delete(lists, key)
	}
	return true
}
