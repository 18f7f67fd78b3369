package sip

import (
	"context"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// governmentPriority goes with requests in a session of the government profile (RFC 4412).
const governmentPriority = "ets.0"

// Invite calls a registered handset. It implements pocserver.Endpoint (clause 7.2.2).
func (b *binding) Invite(ctx context.Context, inv pocserver.Invitation) (pocserver.Answer, error) {
	s := b.server
	settings := s.settingsOf(b.user)
	if settings.Barred {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	flow, path := b.route()
	c, err := s.newCall(b.credential, func(handle func(*ua.Incoming)) *ua.Dialog {
		return s.agent.Dial(flow, b.contact, s.callerOf(inv), "<"+s.addressOf(b.user)+">", path, handle)
	})
	if err != nil {
		return pocserver.Answer{}, err
	}
	c.setContact(focusContact(s.sessionURI(inv.Session, flow)))
	leg := c.newLeg()

	privacy := privacyWatch{progress: inv.Progress}
	response, err := c.sendFirstInvite(ctx, outgoingInvite{
		newRequest:  func() *ua.Message { return s.invitation(inv, settings.ManualAnswer) },
		offer:       firstOffer(flow.Transport == ua.TLS, s.config.RequireSRTP).withStreams(inv.Streams),
		session:     inv.Session,
		extraBodies: extraBodies(inv.Content),
		onProvisional: func(m *ua.Message) {
			privacy.note(m)
			if strings.EqualFold(m.Get("P-Answer-State"), "Unconfirmed") {
				inv.Progress(pocserver.Unconfirmed)
			} else if m.Status == 180 {
				inv.Progress(pocserver.Ringing)
			}
		},
	})
	privacy.note(response)
	if nested := s.nestedGroupIn(response); nested != nil {
		return pocserver.Answer{}, nested
	}
	if err != nil {
		return pocserver.Answer{}, err
	}
	terms := c.media.currentLines().terms()
	terms.Anonymous = privacy.wanted
	terms.Dispatcher = offersDispatcher(response)
	terms.Box = isBox(response.Address("Contact").Params)
	return pocserver.Answer{Leg: leg, Terms: terms}, nil
}

// privacyWatch looks for Privacy: id in every response to an invitation, even a refusal (clause 7.2.2).
type privacyWatch struct {
	progress func(pocserver.Progress)
	wanted   bool
}

// note takes a response, which may be nil.
func (w *privacyWatch) note(response *ua.Message) {
	if response == nil || !wantsPrivacy(response) {
		return
	}
	w.wanted = true
	if !response.OK() { // for a 2xx, the Answer's Terms say it
		w.progress(pocserver.Private)
	}
}

// callerOf returns the Authenticated Originator's PoC Address: the group's if there is one, or else the inviter's.
func (s *Server) callerOf(inv pocserver.Invitation) string {
	if inv.Session.Group == "" {
		return header.NameAddr(inv.From.Name, inv.From.Address)
	}
	return header.NameAddr(inv.Session.GroupName, s.addressOf(inv.Session.Group)+sessionParams(inv.Session))
}

// invitation returns the INVITE for an invitation, still without Contact or body.
func (s *Server) invitation(inv pocserver.Invitation, manualAnswer bool) *ua.Message {
	answerMode := "Auto"
	if manualAnswer {
		answerMode = "Manual"
	}
	m := ua.Request("INVITE",
		"P-Asserted-Identity", s.callerOf(inv),
		"Referred-By", header.NameAddr(inv.From.Name, inv.From.Address),
		"Accept-Contact", requireFeatures(talkburstTag),
		"Answer-Mode", answerMode)
	if inv.AsDispatcher {
		m.With("Accept-Contact", requireFeatures(dispatcherTag))
	}
	if inv.Boxes {
		m.With("Accept-Contact", requireFeatures(boxTags))
	}
	if inv.From.Anonymous {
		m.With("Privacy", "id")
	}
	return withContent(withPriority(m, inv.Session), inv.Content)
}

func withPriority(m *ua.Message, session pocserver.Session) *ua.Message {
	if session.QoE == pocserver.QoEGovernment {
		m.With("Resource-Priority", governmentPriority)
	}
	return m
}

// outgoingInvite describes the first INVITE of a call that we place.
type outgoingInvite struct {
	newRequest    func() *ua.Message // is called for each try
	offer         lines
	session       pocserver.Session
	extraBodies   []body.Part       // beside the SDP
	onProvisional func(*ua.Message) // may be nil
}

// sendFirstInvite places a new call, and returns the final response if one came.
// If it fails, it hangs the call up.
func (c *call) sendFirstInvite(ctx context.Context, invite outgoingInvite) (*ua.Message, error) {
	defer c.owner.endFirstInvite()
	response, err := c.exchangeFirstOffer(ctx, invite)
	if err != nil {
		// The cause goes out only if a BYE is owed, which is after a 2xx whose answer we cannot use.
		c.hangUp(pocserver.CauseNoMedia)
	}
	return response, err
}

func (c *call) exchangeFirstOffer(ctx context.Context, invite outgoingInvite) (*ua.Message, error) {
	if err := c.openPorts(invite.offer); err != nil {
		return nil, err
	}
	defer c.media.closeUnusedPorts(invite.offer)

	var earlyAnswer *ua.Message // the answer may come only in a reliable provisional response
	onProvisional := func(m *ua.Message) {
		c.noteAllow(m)
		if invite.onProvisional != nil {
			invite.onProvisional(m)
		}
		if len(m.Body) > 0 {
			earlyAnswer = m
		}
	}
	send := func(extra []body.Part) (*ua.Message, error) {
		parts := append([]body.Part{c.sdpBody(invite.offer, invite.session)}, extra...)
		request := c.withOwnHeaders(invite.newRequest()).With("Supported", "100rel").WithBody(body.Join(parts...))
		return c.dialog.Invite(ctx, request, onProvisional)
	}
	response, err := send(invite.extraBodies)
	if err == nil && len(invite.extraBodies) > 0 && takesOnlySDP(response) {
		response, err = send(nil)
	}
	if !response.OK() {
		return response, errorFrom(response, err)
	}

	c.confirm()
	c.noteResponse(response)
	answer := response
	if len(response.Body) == 0 && earlyAnswer != nil {
		answer = earlyAnswer
	}
	if err := c.takeAnswer(invite.offer, answer); err != nil {
		return response, err
	}
	c.media.notePeerHasSDP()
	return response, nil
}

// takesOnlySDP reports whether a response is a 415 that accepts no body but SDP.
func takesOnlySDP(response *ua.Message) bool {
	if response.Status != 415 {
		return false
	}
	for _, mediaType := range response.List("Accept") {
		if !(body.Part{Type: mediaType}).Is(body.TypeSDP) {
			return false
		}
	}
	return true
}

// nestedGroupIn reads a 403 with warning 105, which says that the invitee is a
// group and lists its members. For any other response, or none, it returns nil.
func (s *Server) nestedGroupIn(response *ua.Message) *pocserver.NestedGroup {
	if response == nil || response.Status != 403 {
		return nil
	}
	if warning, _ := warningOf(response); warning != warningIsFocus {
		return nil
	}
	b, _ := parseBodies(response) // a list that was read before a bad part still counts
	if len(b.list) == 0 {
		return nil
	}
	return &pocserver.NestedGroup{Users: s.localNames(b.list)}
}
