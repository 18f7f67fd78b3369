package sip

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// A short registration is soon made good after the peer restarts.
	upstreamExpires = 120 * time.Second
	upstreamRetry   = 10 * time.Second
)

// Peer is another PoC server. It must trust this one to assert its users'
// identities, and is itself believed when it invites them to its groups.
type Peer struct {
	// Domain is the host part of its groups' addresses.
	Domain string
	Addr   netip.AddrPort
	// Transport is UDP, TCP or TLS. By default it is UDP.
	Transport string
}

func (p Peer) flow() ua.Flow {
	return ua.Flow{Transport: cmp.Or(strings.ToUpper(p.Transport), ua.UDP), Addr: p.Addr, Listens: p.Addr, Pinned: true, ServerName: p.Domain}
}

// upstream makes this server the participating function for groups that its
// peers control. It implements pocserver.Upstream.
type upstream struct {
	*Server
	wake  chan struct{}
	peers atomic.Pointer[[]Peer]

	state  sync.Mutex
	online map[string]bool
	byes   map[string]<-chan struct{} // of far legs that are ending, by session
}

// registration is one user's, with one peer.
type registration struct {
	user string
	peer Peer
}

func newUpstream(s *Server) *upstream {
	u := &upstream{Server: s, wake: make(chan struct{}, 1), online: make(map[string]bool), byes: make(map[string]<-chan struct{})}
	u.peers.Store(&s.config.Peers)
	s.agent.Go(u.keepRegistrations)
	return u
}

// SetPeers sets the peers beyond those in Config.Peers. Running calls go on.
func (s *Server) SetPeers(peers []Peer) {
	s.upstream.peers.Store(new(slices.Concat(s.config.Peers, peers)))
	s.upstream.wakeUp()
}

func (u *upstream) peerFor(group pocserver.Group) (Peer, bool) {
	host := header.ParseURI(group.Upstream).Host
	peers := *u.peers.Load()
	at := slices.IndexFunc(peers, func(p Peer) bool { return strings.EqualFold(p.Domain, host) })
	if at < 0 || group.Upstream == "" {
		return Peer{}, false
	}
	return peers[at], true
}

// dial prepares a dialog with a peer, in a user's name.
func (u *upstream) dial(peer Peer, user, target, to string, handle func(*ua.Incoming)) *ua.Dialog {
	return u.agent.Dial(peer.flow(), target, "<"+u.addressOf(user)+">", "<"+to+">", nil, handle)
}

func (u *upstream) asserted(m *ua.Message, user string, anonymous bool) *ua.Message {
	if anonymous {
		m.With("Privacy", "id")
	}
	return m.With("P-Asserted-Identity", header.NameAddr(u.core.Directory().Users[user].DisplayName, u.addressOf(user)))
}

func (u *upstream) clientContact(user string, flow ua.Flow, dispatcher bool) string {
	contact := "<" + u.agent.URI(user, flow) + ">;" + talkburstTag
	if dispatcher {
		contact += ";" + dispatcherTag
	}
	return contact
}

// Call places a local user's call on the group's server.
func (u *upstream) Call(ctx context.Context, group pocserver.Group, call pocserver.Call) (pocserver.UpstreamLeg, pocserver.Terms, error) {
	peer, ok := u.peerFor(group)
	if !ok {
		slog.Warn("a group's upstream server is not among the peers", "group", group.Name, "upstream", group.Upstream)
		return nil, pocserver.Terms{}, pocserver.ErrUnavailable
	}
	dispatcher := call.Terms.Dispatcher && group.Kind == pocserver.Dispatch
	target, extra := group.Upstream, extraBodies(call.Content)
	if dispatcher && len(call.Users) > 0 {
		var entries []body.Entry
		for _, user := range call.Users {
			entries = append(entries, body.Entry{URI: "sip:" + user + "@" + peer.Domain})
		}
		target += ";dispatch=" + string(pocserver.SubGroup)
		extra = append(extra, body.Part{Type: body.TypeList, Disposition: "recipient-list", Data: body.List(entries)})
	} else if dispatcher {
		target += ";dispatch=" + string(pocserver.EntireGroup)
	}
	c, err := u.newCall(credential{user: call.From}, func(handle func(*ua.Incoming)) *ua.Dialog {
		return u.dial(peer, call.From, target, group.Upstream, handle)
	})
	if err != nil {
		return nil, pocserver.Terms{}, err
	}
	c.setContact(u.clientContact(call.From, peer.flow(), dispatcher))
	f := u.newFar(c, peer, call.Terms.Anonymous)
	offer := firstOffer(peer.flow().Transport == ua.TLS, u.config.RequireSRTP)
	response, err := c.dial(ctx, offer, pocserver.Session{QoE: call.QoE}, func() *ua.Message {
		return withContent(u.asserted(ua.Request("INVITE", "Accept-Contact", requireFeatures(talkburstTag)), call.From, f.anonymous), call.Content)
	}, extra, func(*ua.Message) {})
	if err == nil && (c.currentLines().speech() == nil || c.currentLines().floor(pocserver.SpeechFloor) == nil) {
		err = pocserver.ErrNoMedia
		c.hangUp(pocserver.CauseNoMedia)
	}
	if err != nil {
		return nil, pocserver.Terms{}, err
	}
	f.session = response.Address("Contact").URI.Raw
	return f, c.currentLines().terms(), nil
}

// groupCalling returns the upstream group that an INVITE from its server is for.
func (u *upstream) groupCalling(m *ua.Message) (pocserver.Group, bool) {
	if m.Method != "INVITE" || !slices.ContainsFunc(*u.peers.Load(), func(p Peer) bool { return p.Addr.Addr() == m.Flow.Addr.Addr() }) {
		return pocserver.Group{}, false
	}
	for _, group := range u.core.Directory().Groups {
		peer, ok := u.peerFor(group)
		address := header.ParseURI(group.Upstream)
		for _, name := range []string{"P-Asserted-Identity", "From"} {
			if caller := m.Address(name).URI; ok && peer.Addr.Addr() == m.Flow.Addr.Addr() && caller.User == address.User && caller.Host == address.Host {
				return group, true
			}
		}
	}
	return pocserver.Group{}, false
}

// deliver passes a peer's invitation on to a local user, and answers for them.
func (u *upstream) deliver(c *call, in *ua.Incoming, b bodies, ls lines, group pocserver.Group) error {
	if ls.speech() == nil || ls.floor(pocserver.SpeechFloor) == nil {
		return pocserver.ErrNoMedia
	}
	peer, _ := u.peerFor(group)
	f := u.newFar(c, peer, false)
	f.session = in.Address("Contact").URI.Raw
	var private atomic.Bool
	inv := pocserver.Invitation{
		To: c.user, From: identityOf(in.Address("Referred-By"), in.Address("From")), Content: readContent(header.Address{}, in.Message, b),
		AsDispatcher: requiresFeatures(in.Message, func(tags header.Params) bool { return tags.Has(dispatcherTag) }),
		Progress: func(progress pocserver.Progress) {
			if progress == pocserver.Private {
				private.Store(true)
			} else {
				in.Reply(ua.Response(180))
			}
		},
	}
	if inv.Session.Group = group.Name; group.Kind == pocserver.Dispatch {
		inv.Session.Scope = pocserver.EntireGroup
		if in.Address("Contact").Param("dispatch") == string(pocserver.SubGroup) {
			inv.Session.Scope = pocserver.SubGroup
		}
	}
	offered := ls.terms()
	offered.Streams = nil
	agreed, err := u.core.Deliver(in.Context, inv, f, offered)
	if err != nil {
		if private.Load() { // the retry is the peer's, so it must remember
			in.Reply(u.errorResponse(err).With("Privacy", "id"))
		}
		return err
	}
	ls.applyAgreed(agreed)
	f.setAnonymous(agreed.Anonymous)
	c.setContact(u.clientContact(c.user, in.Flow, agreed.Dispatcher))
	return c.accept(in, u.asserted(ua.Response(200), c.user, agreed.Anonymous), ls, pocserver.Session{}, b.sdp == nil)
}

// identityOf reads the first address that is there as a participant of another server.
func identityOf(addresses ...header.Address) pocserver.Identity {
	a := addresses[max(slices.IndexFunc(addresses, func(a header.Address) bool { return a.URI.User != "" }), 0)]
	return pocserver.Identity{ID: a.URI.User, Address: a.URI.Raw, Name: cmp.Or(a.Name, a.URI.User), Anonymous: a.URI.Host == anonymousHost}
}

// awaitBYE returns when a session's far leg has been hung up.
func (u *upstream) awaitBYE(ctx context.Context, session string) {
	u.state.Lock()
	gone := u.byes[session]
	u.state.Unlock()
	if gone != nil {
		select {
		case <-gone:
		case <-ctx.Done():
		case <-time.After(byeWait):
		}
	}
}

func (u *upstream) notePresence(e pocserver.Event) {
	if e.Type != pocserver.UserOnline && e.Type != pocserver.UserOffline {
		return
	}
	u.state.Lock()
	defer u.state.Unlock()
	if u.online[e.Participant.ID] = true; e.Type == pocserver.UserOffline {
		delete(u.online, e.Participant.ID)
	}
	u.wakeUp()
}

func (u *upstream) wakeUp() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// keepRegistrations registers the members of upstream groups who are online, so that their servers can call them.
func (u *upstream) keepRegistrations() {
	kept := make(map[registration]context.CancelFunc)
	for {
		select {
		case <-u.wake:
		case <-u.agent.Context().Done():
			return
		}
		wanted := u.wantedRegistrations()
		for r, stop := range kept {
			if !wanted[r] {
				stop()
				delete(kept, r)
			}
		}
		for r := range wanted {
			if kept[r] == nil {
				var ctx context.Context
				ctx, kept[r] = context.WithCancel(u.agent.Context())
				u.agent.Go(func() { u.keepRegistered(ctx, r) })
			}
		}
		time.Sleep(notifyInterval) // a fleet that signs in at once is one pass
	}
}

func (u *upstream) wantedRegistrations() map[registration]bool {
	u.state.Lock()
	defer u.state.Unlock()
	wanted := make(map[registration]bool)
	for _, group := range u.core.Directory().Groups {
		if peer, ok := u.peerFor(group); ok {
			for user := range group.Members {
				if u.online[user] {
					wanted[registration{user, peer}] = true
				}
			}
		}
	}
	return wanted
}

// keepRegistered lets the registration lapse when ctx ends: removing it could overtake its successor.
func (u *upstream) keepRegistered(ctx context.Context, r registration) {
	dialog := u.dial(r.peer, r.user, "sip:"+r.peer.Domain, "sip:"+r.user+"@"+r.peer.Domain, nil)
	defer dialog.Close()
	for warned := false; ; {
		request := ua.Request("REGISTER", "Contact", u.clientContact(r.user, r.peer.flow(), false), "Expires", strconv.Itoa(int(upstreamExpires.Seconds())))
		response, err := dialog.Do(ctx, u.asserted(request, r.user, false))
		wait := upstreamRetry
		if response.OK() {
			seconds, _ := strconv.Atoi(response.Address("Contact").Params["expires"])
			wait, warned = min(max(time.Duration(seconds)*time.Second, 2*upstreamRetry), upstreamExpires)/2, false
		} else if !warned && ctx.Err() == nil {
			warned = true
			slog.Warn("a peer did not register a user, so it cannot call them", "peer", r.peer.Domain, "user", r.user, "error", errorFrom(response, err))
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}
