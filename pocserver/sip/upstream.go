package sip

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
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
	transport := cmp.Or(strings.ToUpper(p.Transport), ua.UDP)
	return ua.Flow{Transport: transport, Addr: p.Addr, Listens: p.Addr, Pinned: true, ServerName: p.Domain}
}

// upstream makes this server the participating function for groups that its
// peers control. It implements pocserver.Upstream.
type upstream struct {
	server *Server
	peers  atomic.Pointer[[]Peer]
	// wake tells keepRegistrations that the peers, the directory or who is online have changed.
	wake chan struct{}

	mu     sync.Mutex
	online map[string]bool         // by user
	legs   map[string]*upstreamLeg // by session, until the leg's dialog has ended
}

func newUpstream(s *Server) *upstream {
	u := &upstream{
		server: s,
		wake:   make(chan struct{}, 1),
		online: make(map[string]bool),
		legs:   make(map[string]*upstreamLeg),
	}
	u.peers.Store(&s.config.Peers)
	s.agent.Go(u.keepRegistrations)
	return u
}

// SetPeers sets the peers beyond those in Config.Peers. Running calls go on.
func (s *Server) SetPeers(peers []Peer) {
	all := slices.Concat(s.config.Peers, peers)
	s.upstream.peers.Store(&all)
	wakeUp(s.upstream.wake)
}

// peerFor returns the peer that controls a group.
func (u *upstream) peerFor(group pocserver.Group) (Peer, bool) {
	if group.Upstream == "" {
		return Peer{}, false
	}
	host := header.ParseURI(group.Upstream).Host
	for _, peer := range *u.peers.Load() {
		if strings.EqualFold(peer.Domain, host) {
			return peer, true
		}
	}
	return Peer{}, false
}

// dialPeer prepares a dialog with a peer, in a local user's name.
func (s *Server) dialPeer(peer Peer, user, target, to string, handle func(*ua.Incoming)) *ua.Dialog {
	return s.agent.Dial(peer.flow(), target, "<"+s.addressOf(user)+">", "<"+to+">", nil, handle)
}

// withIdentity adds the headers by which we vouch for a local user to a peer (RFC 3325).
func (s *Server) withIdentity(m *ua.Message, user string, anonymous bool) *ua.Message {
	if anonymous {
		m.With("Privacy", "id")
	}
	displayName := s.core.Directory().Users[user].DisplayName
	return m.With("P-Asserted-Identity", header.NameAddr(displayName, s.addressOf(user)))
}

// clientContact returns the Contact that we give a peer for a local user.
func (s *Server) clientContact(user string, flow ua.Flow, dispatcher bool) string {
	contact := "<" + s.agent.URI(user, flow) + ">;" + talkburstTag
	if dispatcher {
		contact += ";" + dispatcherTag
	}
	return contact
}

// Call places a local user's call on the group's server.
func (u *upstream) Call(ctx context.Context, group pocserver.Group, local pocserver.Call) (pocserver.UpstreamLeg, pocserver.Terms, error) {
	s := u.server
	peer, ok := u.peerFor(group)
	if !ok {
		slog.Warn("a group's upstream server is not among the peers", "group", group.Name, "upstream", group.Upstream)
		return nil, pocserver.Terms{}, pocserver.ErrUnavailable
	}
	asDispatcher := local.Terms.Dispatcher && group.Kind == pocserver.Dispatch
	target, extra := group.Upstream, extraBodies(local.Content)
	if asDispatcher && len(local.Users) > 0 {
		target += ";dispatch=" + string(pocserver.SubGroup)
		extra = append(extra, recipientList(local.Users, peer.Domain))
	} else if asDispatcher {
		target += ";dispatch=" + string(pocserver.EntireGroup)
	}

	c, err := s.newCall(credential{user: local.From}, func(handle func(*ua.Incoming)) *ua.Dialog {
		return s.dialPeer(peer, local.From, target, group.Upstream, handle)
	})
	if err != nil {
		return nil, pocserver.Terms{}, err
	}
	c.setContact(s.clientContact(local.From, peer.flow(), asDispatcher))
	leg := newUpstreamLeg(c, peer)
	leg.anonymous.Store(local.Terms.Anonymous)
	response, err := c.sendFirstInvite(ctx, outgoingInvite{
		newRequest: func() *ua.Message {
			request := ua.Request("INVITE", "Accept-Contact", requireFeatures(talkburstTag))
			return withContent(s.withIdentity(request, local.From, local.Terms.Anonymous), local.Content)
		},
		offer:       firstOffer(peer.flow().Transport == ua.TLS, s.config.RequireSRTP),
		session:     pocserver.Session{QoE: local.QoE},
		extraBodies: extra,
	})
	if err != nil {
		return nil, pocserver.Terms{}, err
	}
	agreed := c.media.currentLines()
	if !agreed.hasSpeechAndFloor() {
		c.hangUp(pocserver.CauseNoMedia)
		return nil, pocserver.Terms{}, pocserver.ErrNoMedia
	}
	leg.sessionURI = response.Address("Contact").URI.Raw
	return leg, agreed.terms(), nil
}

// recipientList returns the body that lists the members of a dispatcher's sub-group.
func recipientList(users []string, domain string) body.Part {
	var entries []body.Entry
	for _, user := range users {
		entries = append(entries, body.Entry{URI: "sip:" + user + "@" + domain})
	}
	return body.Part{Type: body.TypeList, Disposition: "recipient-list", Data: body.List(entries)}
}

// invitingGroup returns the upstream group that a request comes from. It reports
// false unless the request is an INVITE, from that group's server, in the group's name.
func (u *upstream) invitingGroup(m *ua.Message) (pocserver.Group, bool) {
	if m.Method != "INVITE" {
		return pocserver.Group{}, false
	}
	isSender := func(p Peer) bool { return p.Addr.Addr() == m.Flow.Addr.Addr() }
	if !slices.ContainsFunc(*u.peers.Load(), isSender) {
		return pocserver.Group{}, false
	}
	for _, group := range u.server.core.Directory().Groups {
		peer, ok := u.peerFor(group)
		if !ok || !isSender(peer) {
			continue
		}
		address := header.ParseURI(group.Upstream)
		for _, name := range []string{"P-Asserted-Identity", "From"} {
			caller := m.Address(name).URI
			if caller.User == address.User && caller.Host == address.Host {
				return group, true
			}
		}
	}
	return pocserver.Group{}, false
}

// deliver passes a peer's invitation on to a local user, and answers for them.
func (u *upstream) deliver(c *call, invite *incomingOffer, group pocserver.Group) error {
	s := u.server
	if !invite.lines.hasSpeechAndFloor() {
		return pocserver.ErrNoMedia
	}
	peer, _ := u.peerFor(group) // invitingGroup has found it
	leg := newUpstreamLeg(c, peer)
	leg.sessionURI = invite.Address("Contact").URI.Raw

	var wantsPrivacy atomic.Bool
	inv := readInvitation(invite, c.user, group)
	inv.Progress = func(progress pocserver.Progress) {
		if progress == pocserver.Private {
			wantsPrivacy.Store(true)
		} else {
			invite.Reply(ua.Response(180))
		}
	}
	offered := invite.lines.terms()
	offered.Streams = nil
	agreed, err := s.core.Deliver(invite.Context, inv, leg, offered)
	if err != nil {
		if wantsPrivacy.Load() { // it is the peer that tries again, so the peer must remember this
			invite.Reply(s.errorResponse(err).With("Privacy", "id"))
		}
		return err
	}
	invite.lines.applyAgreed(agreed)
	leg.anonymous.Store(agreed.Anonymous)
	c.setContact(s.clientContact(c.user, invite.Flow, agreed.Dispatcher))
	return c.acceptInvite(invite, s.withIdentity(ua.Response(200), c.user, agreed.Anonymous), pocserver.Session{})
}

// readInvitation reads a peer's INVITE as an invitation of a local user to one of the peer's groups.
func readInvitation(invite *incomingOffer, user string, group pocserver.Group) pocserver.Invitation {
	inviter := invite.Address("Referred-By")
	if from := invite.Address("From"); inviter.URI.User == "" && from.URI.User != "" {
		inviter = from
	}
	inv := pocserver.Invitation{
		Session:      pocserver.Session{Group: group.Name},
		To:           user,
		From:         identityOf(inviter),
		Content:      readContent(header.Address{}, invite.Message, invite.bodies),
		AsDispatcher: requiresFeatures(invite.Message, func(tags header.Params) bool { return tags.Has(dispatcherTag) }),
	}
	if group.Kind == pocserver.Dispatch {
		inv.Session.Scope = pocserver.EntireGroup
		if invite.Address("Contact").Param("dispatch") == string(pocserver.SubGroup) {
			inv.Session.Scope = pocserver.SubGroup
		}
	}
	return inv
}

// identityOf reads an address as a participant of another server.
func identityOf(a header.Address) pocserver.Identity {
	return pocserver.Identity{
		ID:        a.URI.User,
		Address:   a.URI.Raw,
		Name:      cmp.Or(a.Name, a.URI.User),
		Anonymous: a.URI.Host == anonymousHost,
	}
}

func (u *upstream) addLeg(sessionID string, l *upstreamLeg) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.legs[sessionID] = l
}

func (u *upstream) removeLeg(sessionID string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	delete(u.legs, sessionID)
}

// awaitBYE waits, for at most byeWait, until a session's upstream leg has been hung up.
func (u *upstream) awaitBYE(ctx context.Context, sessionID string) {
	u.mu.Lock()
	leg := u.legs[sessionID]
	u.mu.Unlock()
	if leg == nil {
		return
	}
	select {
	case <-leg.ended:
	case <-ctx.Done():
	case <-time.After(byeWait):
	}
}
