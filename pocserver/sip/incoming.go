package sip

import (
	"errors"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	// ringAfter is when a caller who is still waiting gets a 180.
	ringAfter = time.Second
	// emptyScope is for a dispatch parameter with no value. The core refuses it, as it does any unknown scope.
	emptyScope pocserver.Scope = "?"
)

// invite takes an INVITE outside a dialog.
func (s *Server) invite(in *ua.Incoming) {
	b, err := parseBodies(in.Message)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	if refusal := checkSessionInterval(in.Message); refusal != nil {
		in.Reply(refusal)
		return
	}
	group, fromUpstream := s.upstream.invitingGroup(in.Message)
	who := s.credentialOf(in.Message)
	if fromUpstream {
		who = credential{user: s.nameIn(header.ParseURI(in.URI))} // the call counts as the invitee's
	}
	c, err := s.newCall(who, in.Dialog)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	defer c.owner.endFirstInvite()

	invite := &incomingOffer{Incoming: in, bodies: b}
	if b.sdp != nil {
		invite.lines = lines(nil).readOffer(*b.sdp, s.config.RequireSRTP)
	} else {
		invite.lines = firstOffer(in.Flow.Transport == ua.TLS, s.config.RequireSRTP)
	}
	if fromUpstream {
		err = s.upstream.deliver(c, invite, group)
	} else {
		err = c.answerCaller(invite)
	}
	if err != nil {
		in.Reply(s.errorResponse(err))
		c.abort(err)
	}
}

// answerCaller answers a user's INVITE. One that names nobody to call asks for a Pre-established Session.
func (c *call) answerCaller(invite *incomingOffer) error {
	wanted := c.server.readCall(header.Address{URI: header.ParseURI(invite.URI)}, invite.Message, invite.bodies)
	wanted.Terms = invite.lines.terms()
	wanted.Terms.Anonymous = wantsPrivacy(invite.Message)
	wanted.Terms.Dispatcher = offersDispatcher(invite.Message)
	wanted.Terms.Box = isBox(invite.Address("Contact").Params)

	hasCallee := wanted.Session != "" || wanted.Group != "" || len(wanted.Users) > 0
	if hasCallee || invite.bodies.hasList {
		return c.enterOnDemand(invite, wanted)
	}
	return c.preestablish(invite, wanted.Terms)
}

// readCall reads an INVITE, or a REFER in a Pre-established Session, as a call to an address.
func (s *Server) readCall(to header.Address, m *ua.Message, b bodies) pocserver.Call {
	call := pocserver.Call{
		From:             m.User,
		Scope:            pocserver.Scope(strings.ToLower(to.Param("dispatch"))),
		ResourcePriority: m.Get("Resource-Priority") != "",
		Boxes:            requiresFeatures(m, isBox),
		Content:          readContent(to, m, b),
	}
	if to.URI.Params.Has("dispatch") && call.Scope == "" {
		call.Scope = emptyScope
	}
	if b.sdp != nil {
		call.QoE = pocserver.QoE(b.sdp.QoE())
	}
	call.Users = s.localNames(b.list)

	name, directory := s.localName(to.URI), s.core.Directory()
	_, isGroup := directory.Groups[name]
	_, isUser := directory.Users[name]
	switch {
	case isGroup:
		call.Group = name
	case isUser:
		call.Users = []string{name}
	case name == conferenceFactory || to.URI.Scheme == "cid": // the list says who is called
		for _, entry := range b.list {
			recipient := pocserver.Recipient{Address: entry.URI, CopyControl: entry.CopyControl, Anonymize: entry.Anonymize}
			call.Content.Recipients = append(call.Content.Recipients, recipient)
		}
	default:
		call.Session = name
	}
	return call
}

// abort ends a call that could not be answered. A caller who cancelled has left. Any other caller has vanished.
func (c *call) abort(why error) {
	cancelled := errors.Is(why, ua.ErrAnswered)
	if p := c.participant(); p != nil && cancelled {
		p.Leave()
	}
	c.drop(pocserver.CauseLostContact)
}

// enterOnDemand puts the caller into a session, and answers their INVITE.
func (c *call) enterOnDemand(invite *incomingOffer, wanted pocserver.Call) error {
	s := c.server
	ringing := time.AfterFunc(ringAfter, func() {
		if !invite.Lists("Require", "100rel") { // we send no reliable provisional responses
			invite.Reply(ua.Response(180))
		}
	})
	p, err := s.service.calls.Call(invite.Context, actorOf(wanted.From), wanted, c.newLeg())
	ringing.Stop()
	if err != nil {
		return err
	}
	invite.lines.applyAgreed(p.Agreed)
	offeredTBCP := invite.bodies.sdp != nil && invite.lines.floor(pocserver.SpeechFloor) != nil
	if offeredTBCP {
		requestFloorIfOriginator(p)
	}
	response := ua.Response(200)
	if p.Unconfirmed {
		response.With("P-Answer-State", "Unconfirmed")
	}
	if p.Warning != nil {
		status := statusOf(p.Warning)
		response.With("Warning", s.warningHeader(status.warning, status.text))
	}
	c.setContact(focusContact(s.sessionURI(p.Session, invite.Flow)))
	return c.acceptInvite(invite, response, p.Session)
}

// requestFloorIfOriginator counts the call that starts a session as a request for its floor.
func requestFloorIfOriginator(p *pocserver.Participant) {
	if p.Originated && p.Session.Kind != pocserver.Chat && !p.Session.Upstream {
		p.TBCP(tbcp.Request{})
	}
}
