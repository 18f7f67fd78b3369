package sip

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// ringAfter is when a caller who is still waiting gets a 180.
const ringAfter = time.Second

// bodies is a message's body, sorted by what we do with it.
type bodies struct {
	sdp     *sdp.Description
	list    []body.Entry
	hasList bool
	content []pocserver.Part
}

func parseBodies(m *ua.Message) (b bodies, err error) {
	parts, err := body.Parts(body.Part{Type: cmp.Or(m.Get("Content-Type"), body.TypeSDP), Disposition: m.Get("Content-Disposition"), Data: m.Body})
	for i := 0; i < len(parts) && err == nil; i++ {
		switch part := parts[i]; {
		case part.Is(body.TypeSDP):
			b.sdp = new(sdp.Description)
			*b.sdp, err = sdp.Parse(part.Data, m.Flow.Addr.Addr())
		case part.Is(body.TypeList):
			var entries []body.Entry
			entries, err = body.ParseList(part.Data)
			b.list, b.hasList = append(b.list, entries...), true
		default:
			b.content = append(b.content, pocserver.Part{Type: cmp.Or(part.Type, "text/plain"), Disposition: part.Disposition, Body: part.Data})
		}
	}
	if err != nil {
		err = malformedError{err}
	}
	return b, err
}

// callTo reads an INVITE, or a REFER in a Pre-established Session, as a call to an address.
func (s *Server) readCall(to header.Address, m *ua.Message, b bodies) pocserver.Call {
	call := pocserver.Call{
		From: m.User, Scope: pocserver.Scope(strings.ToLower(to.Param("dispatch"))),
		ResourcePriority: m.Get("Resource-Priority") != "", Boxes: requiresFeatures(m, isBox), Content: readContent(to, m, b),
	}
	if to.URI.Params.Has("dispatch") && call.Scope == "" {
		call.Scope = "?" // there, but not understood
	}
	if b.sdp != nil {
		call.QoE = pocserver.QoE(b.sdp.QoE())
	}
	for _, entry := range b.list {
		call.Users = append(call.Users, s.localName(header.ParseAddress(entry.URI).URI))
	}
	name, directory := s.localName(to.URI), s.core.Directory()
	if _, isGroup := directory.Groups[name]; isGroup {
		call.Group = name
	} else if _, isUser := directory.Users[name]; isUser {
		call.Users = []string{name}
	} else if name != conferenceFactory && to.URI.Scheme != "cid" {
		call.Session = name
	} else {
		for _, entry := range b.list {
			call.Content.Recipients = append(call.Content.Recipients, pocserver.Recipient{Address: entry.URI, CopyControl: entry.CopyControl, Anonymize: entry.Anonymize})
		}
	}
	return call
}

func readContent(to header.Address, m *ua.Message, b bodies) pocserver.Content {
	get := func(name string) string {
		return cmp.Or(to.URI.Headers[strings.ToLower(name)], strings.Join(m.Lines(name), ", "))
	}
	return pocserver.Content{Subject: get("Subject"), AlertInfo: get("Alert-Info"), CallInfo: get("Call-Info"), Parts: b.content}
}

// invite takes an INVITE outside a dialog.
func (s *Server) invite(in *ua.Incoming) {
	b, err := parseBodies(in.Message)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	if !sessionTimerFits(in) {
		return
	}
	group, fromUpstream := s.upstream.groupCalling(in.Message)
	who := s.credentialOf(in.Message)
	if fromUpstream {
		who = credential{user: s.nameIn(header.ParseURI(in.URI))}
	}
	c, err := s.newCall(who, in.Dialog)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	c.replying.Lock()
	defer c.replying.Unlock()

	// With no offer in the INVITE, ours goes in the 200 and is answered in the ACK.
	ls := firstOffer(in.Flow.Transport == ua.TLS, s.config.RequireSRTP)
	if b.sdp != nil {
		ls = lines(nil).readOffer(*b.sdp, s.config.RequireSRTP)
	}
	call := s.readCall(header.Address{URI: header.ParseURI(in.URI)}, in.Message, b)
	call.Terms = ls.terms()
	call.Terms.Anonymous, call.Terms.Dispatcher, call.Terms.Box = wantsPrivacy(in.Message), offersDispatcher(in.Message), isBox(in.Address("Contact").Params)
	switch {
	case fromUpstream:
		err = s.upstream.deliver(c, in, b, ls, group)
	case call.Session == "" && call.Group == "" && len(call.Users) == 0 && !b.hasList:
		err = c.preestablish(in, b, ls, call.Terms)
	default:
		err = c.enter(in, b, ls, call)
	}
	if err != nil {
		in.Reply(s.errorResponse(err))
		c.abort(err)
	}
}

// abort ends a call that could not be answered. A caller who cancelled has left; any other has vanished.
func (c *call) abort(why error) {
	if p := c.participant(); p != nil && errors.Is(why, ua.ErrAnswered) {
		p.Leave()
	}
	c.drop(pocserver.CauseLostContact)
}

// enter puts the caller into a session on demand, and answers.
func (c *call) enter(in *ua.Incoming, b bodies, ls lines, call pocserver.Call) error {
	s := c.server
	ringing := time.AfterFunc(ringAfter, func() {
		if !in.Lists("Require", "100rel") {
			in.Reply(ua.Response(180))
		}
	})
	p, err := s.core.Call(in.Context, call, c.newLeg())
	if ringing.Stop(); err != nil {
		return err
	}
	ls.applyAgreed(p.Agreed)
	if b.sdp != nil && ls.floor(pocserver.SpeechFloor) != nil {
		requestIfOriginator(p)
	}
	response := ua.Response(200)
	if p.Unconfirmed {
		response.With("P-Answer-State", "Unconfirmed")
	}
	if p.Warning != nil {
		st := statusOf(p.Warning)
		response.With("Warning", s.warning(st.warning, st.text))
	}
	c.setContact(focusContact(s.sessionURI(p.Session, in.Flow)))
	return c.accept(in, response, ls, p.Session, b.sdp == nil)
}

// requestIfOriginator counts the call that starts a session as a request for its floor.
func requestIfOriginator(p *pocserver.Participant) {
	if p.Originated && p.Session.Kind != pocserver.Chat && !p.Session.Upstream {
		p.TBCP(tbcp.Request{})
	}
}

func (c *call) setContact(contact string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.contact = contact
}

// accept sends the 2xx to an INVITE, with the lines as our answer or else as our offer.
func (c *call) accept(in *ua.Incoming, response *ua.Message, ls lines, session pocserver.Session, isOffer bool) error {
	if err := c.open(ls); err != nil {
		return err
	}
	defer c.discard(ls)
	if !isOffer {
		if err := c.commit(ls); err != nil {
			return err
		}
	}
	c.learn(in.Message, response)
	ack, err := c.dialog.Accept(in, c.about(response).WithBody(body.Join(c.describe(ls, session))), func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.confirmed = true
	})
	if err == nil && isOffer {
		err = c.takeAnswer(ls, ack)
	}
	if err == nil {
		c.setReady()
	}
	return err
}

// takeAnswer brings into use what a message's SDP leaves of our offer.
func (c *call) takeAnswer(offer lines, m *ua.Message) error {
	b, err := parseBodies(m)
	if err != nil || b.sdp == nil {
		return pocserver.ErrNoMedia
	}
	answered := offer.readAnswer(*b.sdp)
	if err := c.commit(answered); err != nil {
		return err
	}
	if p := c.participant(); p != nil {
		p.Accept(answered.terms())
	}
	return nil
}
