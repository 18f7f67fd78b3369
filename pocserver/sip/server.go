package sip

import (
	"cmp"
	"context"
	"crypto/tls"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/digest"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// closeWait is how long Close lets the last BYEs be answered.
const closeWait = time.Second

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
	domain       string
	contentTypes []string // that an invitation may carry
	core         core
	service      useCases
	secrets      Secrets
	registry     Registry
	agent        *ua.Agent
	realm        *digest.Realm
	ports        port.Range
	upstream     *upstream
	unsubscribe  func()
	failureLog   rate.Sometimes // so that strangers cannot fill the log with failed sign-ins

	mu                sync.Mutex
	bindings          map[string][]*binding        // by user
	settings          map[string]publishedSettings // by user
	calls             map[string][]*call           // by user
	legs              map[string][]*leg            // by session
	subscriptions     map[string][]*subscription   // by session
	subscriptionCount map[string]int               // by user
	// drained is nil until Close. It is closed when the last call has ended.
	drained chan struct{}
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
	settings := core.Settings()
	s := &Server{
		config:            config,
		domain:            settings.Domain,
		contentTypes:      settings.Content.Types,
		core:              core,
		service:           useCases{calls: service.NewCalls(core), messages: service.NewMessages(core)},
		secrets:           secrets,
		registry:          registry,
		realm:             digest.NewRealm(settings.Domain, secrets.SIPSecret),
		failureLog:        rate.Sometimes{Interval: 10 * time.Second},
		bindings:          make(map[string][]*binding),
		settings:          make(map[string]publishedSettings),
		calls:             make(map[string][]*call),
		legs:              make(map[string][]*leg),
		subscriptions:     make(map[string][]*subscription),
		subscriptionCount: make(map[string]int),
	}
	s.agent, err = ua.Listen(ua.Config{
		Addr:         config.Addr,
		Advertise:    config.Advertise,
		TLSAddr:      config.TLSAddr,
		TLS:          config.TLS,
		Product:      "PoC-serv/OMA2.0 Talkburst",
		Authenticate: s.authenticate,
		Handle:       s.handle,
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

// handle takes a request outside a dialog, from a sender that authenticate has let in.
func (s *Server) handle(in *ua.Incoming) {
	if refusal := checkExtensions(in.Message); refusal != nil {
		in.Reply(refusal)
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
	bindings, calls := allIn(s.bindings), allIn(s.calls)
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
	wakeUp(s.upstream.wake)
}

// Close frees the ports. Close the core first, so that every call gets its BYE.
func (s *Server) Close() error {
	s.unsubscribe()
	drained := make(chan struct{})
	s.mu.Lock()
	calls := allIn(s.calls)
	s.drained = drained
	for _, b := range allIn(s.bindings) {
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

// allIn returns every item in a map of lists.
func allIn[T any](lists map[string][]T) (all []T) {
	for _, list := range lists {
		all = append(all, list...)
	}
	return all
}

// removeFrom takes an item out of a map of lists, and reports whether it was
// there. It makes a new list, as others may still be reading the old one.
func removeFrom[T comparable](lists map[string][]T, name string, item T) bool {
	list := lists[name]
	at := slices.Index(list, item)
	if at < 0 {
		return false
	}
	if len(list) == 1 {
		delete(lists, name)
	} else {
		lists[name] = slices.Concat(list[:at], list[at+1:])
	}
	return true
}

// wakeUp signals on a channel with a buffer of one, unless a signal is waiting there already.
func wakeUp(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// sleep waits for d. It reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
