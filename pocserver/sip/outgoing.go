package sip

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// governmentPriority goes with requests in a session of the government profile (RFC 4412).
const governmentPriority = "ets.0"

// Invite implements pocserver.Endpoint (clause 7.2.2).
func (b *binding) Invite(ctx context.Context, inv pocserver.Invitation) (pocserver.Answer, error) {
	s := b.server
	settings := s.settingsOf(b.user)
	if settings.Barred {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	s.mu.Lock()
	flow, path := b.flow, b.path
	s.mu.Unlock()
	from := s.callerOf(inv)
	c, err := s.newCall(b.credential, func(handle func(*ua.Incoming)) *ua.Dialog {
		return s.agent.Dial(flow, b.contact, from, "<"+s.addressOf(b.user)+">", path, handle)
	})
	if err != nil {
		return pocserver.Answer{}, err
	}
	c.setContact(focusContact(s.sessionURI(inv.Session, flow)))
	l := c.newLeg()
	offer := firstOffer(flow.Transport == ua.TLS, s.config.RequireSRTP).withStreams(inv.Streams)

	privacy := privacyWatch{progress: inv.Progress}
	response, err := c.dial(ctx, offer, inv.Session, func() *ua.Message { return s.invitation(inv, settings.ManualAnswer) }, extraBodies(inv.Content), func(m *ua.Message) {
		privacy.note(m)
		if strings.EqualFold(m.Get("P-Answer-State"), "Unconfirmed") {
			inv.Progress(pocserver.Unconfirmed)
		} else if m.Status == 180 {
			inv.Progress(pocserver.Ringing)
		}
	})
	if privacy.note(response); err != nil {
		return pocserver.Answer{}, cmp.Or(s.nestedGroupIn(response), err)
	}
	terms := c.currentLines().terms()
	terms.Anonymous, terms.Dispatcher, terms.Box = privacy.wanted, offersDispatcher(response), isBox(response.Address("Contact").Params)
	return pocserver.Answer{Leg: l, Terms: terms}, nil
}

// privacyWatch finds Privacy: id in any response to an invitation, a refusal included (clause 7.2.2).
type privacyWatch struct {
	progress func(pocserver.Progress)
	wanted   bool
}

func (w *privacyWatch) note(response *ua.Message) {
	if response != nil && wantsPrivacy(response) {
		if w.wanted = true; !response.OK() { // a 2xx says so in its Terms
			w.progress(pocserver.Private)
		}
	}
}

// callerOf returns the Authenticated Originator's PoC Address: the group's if there is one.
func (s *Server) callerOf(inv pocserver.Invitation) string {
	if inv.Session.Group == "" {
		return header.NameAddr(inv.From.Name, inv.From.Address)
	}
	return header.NameAddr(inv.Session.GroupName, s.addressOf(inv.Session.Group)+sessionParams(inv.Session))
}

func (s *Server) invitation(inv pocserver.Invitation, manual bool) *ua.Message {
	m := ua.Request("INVITE",
		"P-Asserted-Identity", s.callerOf(inv), "Referred-By", header.NameAddr(inv.From.Name, inv.From.Address),
		"Accept-Contact", requireFeatures(talkburstTag), "Answer-Mode", map[bool]string{true: "Manual", false: "Auto"}[manual])
	if inv.AsDispatcher {
		m.With("Accept-Contact", requireFeatures(dispatcherTag))
	}
	if inv.Boxes {
		m.With("Accept-Contact", requireFeatures(`automata;actor="msg-taker"`))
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

func withContent(m *ua.Message, c pocserver.Content) *ua.Message {
	return m.With("Subject", c.Subject, "Alert-Info", c.AlertInfo, "Call-Info", c.CallInfo)
}

// extraBodies returns the caller's content, and their list as RFC 5364 lets invitees see it.
func extraBodies(c pocserver.Content) (parts []body.Part) {
	for _, part := range c.Parts {
		parts = append(parts, body.Part{Type: part.Type, Disposition: part.Disposition, Data: part.Body})
	}
	var shown []body.Entry
	hidden := make(map[string]int)
	for _, r := range c.Recipients {
		switch level := cmp.Or(r.CopyControl, "to"); {
		case level != "to" && level != "cc":
		case r.Anonymize:
			hidden[level]++
		default:
			shown = append(shown, body.Entry{URI: r.Address, CopyControl: level})
		}
	}
	for _, level := range []string{"to", "cc"} {
		if hidden[level] > 0 {
			shown = append(shown, body.Entry{URI: "sip:anonymous@" + anonymousHost, CopyControl: level, Count: hidden[level]})
		}
	}
	if len(c.Recipients) > 1 && len(shown) > 0 {
		parts = append(parts, body.Part{Type: body.TypeList, Disposition: "recipient-list-history; handling=optional", Data: body.List(shown)})
	}
	return parts
}

// dial sends a call's first INVITE, and returns the final response, if one came.
// On an error the call has been hung up.
func (c *call) dial(ctx context.Context, offer lines, session pocserver.Session, request func() *ua.Message, extra []body.Part, provisional func(*ua.Message)) (response *ua.Message, err error) {
	c.turn <- struct{}{}
	defer func() {
		if <-c.turn; err != nil {
			c.hangUp(pocserver.CauseNoMedia) // a BYE is owed only for a 2xx with an answer we cannot use
		}
	}()
	c.replying.Lock()
	defer c.replying.Unlock()
	if err := c.open(offer); err != nil {
		return nil, err
	}
	defer c.discard(offer)
	var early *ua.Message // the SDP may come in a reliable provisional response alone
	send := func(extra ...body.Part) {
		m := c.about(request()).With("Supported", "100rel").WithBody(body.Join(append([]body.Part{c.describe(offer, session)}, extra...)...))
		response, err = c.dialog.Invite(ctx, m, func(m *ua.Message) {
			c.learnAllow(m)
			if provisional(m); len(m.Body) > 0 {
				early = m
			}
		})
	}
	send(extra...)
	if err == nil && response.Status == 415 && len(extra) > 0 && !slices.ContainsFunc(response.List("Accept"), func(t string) bool { return !(body.Part{Type: t}).Is(body.TypeSDP) }) {
		send()
	}
	if !response.OK() {
		return response, errorFrom(response, err)
	}
	c.mu.Lock()
	c.confirmed = true
	c.mu.Unlock()
	c.learn(response, nil)
	if len(response.Body) > 0 || early == nil {
		early = response
	}
	if err := c.takeAnswer(offer, early); err != nil {
		return response, err
	}
	c.setReady()
	return response, nil
}

// nestedGroupIn returns the members of the group that a 403 with warning 105 says we invited.
func (s *Server) nestedGroupIn(response *ua.Message) error {
	if response == nil || response.Status != 403 {
		return nil
	}
	b, _ := parseBodies(response)
	if warning, _ := warningOf(response); warning != warningIsFocus || len(b.list) == 0 {
		return nil
	}
	nested := &pocserver.NestedGroup{}
	for _, entry := range b.list {
		nested.Users = append(nested.Users, s.localName(header.ParseAddress(entry.URI).URI))
	}
	return nested
}
