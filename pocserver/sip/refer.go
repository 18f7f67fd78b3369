package sip

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// verdictWait is how long the 202 waits, so that a refusal can be the response itself.
	verdictWait = 200 * time.Millisecond
	// byeWait is how long a report waits for BYEs to be answered.
	byeWait = 4 * time.Second
)

// referral is a REFER being acted on.
type referral struct {
	*Server
	in      *ua.Incoming
	call    *call // nil outside a dialog
	to      header.Address
	bodies  bodies
	session pocserver.Session // the one it is about, if any
}

// outcome waits for the end of what a REFER started, and returns it as a sipfrag.
type outcome func(context.Context) *ua.Message

func (s *Server) refer(in *ua.Incoming, c *call) {
	r := &referral{Server: s, in: in, call: c, to: in.Address("Refer-To")}
	var err error
	if r.bodies, err = parseBodies(in.Message); err == nil && (len(in.List("Refer-To")) != 1 || r.to.URI.Scheme == "cid" && !r.bodies.hasList) {
		err = malformedError{errors.New("a REFER needs one Refer-To, and the resource list that a cid: names")}
	}
	unlock := func() {}
	if c != nil {
		c.replying.Lock()
		unlock = c.replying.Unlock
	}
	var result outcome
	if err == nil {
		result, err = r.act()
	}
	if err != nil {
		in.Reply(s.errorResponse(err))
		unlock()
		return
	}
	report := r.accept()
	unlock()
	report(result)
}

func (r *referral) act() (outcome, error) {
	r.session = r.findSession()
	if wantsPrivacy(r.in.Message) && r.session.Group != "" && !r.core.Directory().Groups[r.session.Group].Members[r.in.User].Anonymous {
		return nil, pocserver.ErrAnonymity
	}
	targets := []header.Address{r.to}
	if r.to.URI.Scheme == "cid" {
		targets = nil
		for _, entry := range r.bodies.list {
			targets = append(targets, header.ParseAddress(entry.URI))
		}
	}
	isBYE := func(a header.Address) bool { return strings.EqualFold(a.Param("method"), "BYE") }
	switch {
	case r.session.ID == "" && r.call != nil && r.call.preestablished != nil && !isBYE(r.to):
		return r.enter()
	case r.session.ID == "":
		return nil, pocserver.ErrNotFound
	case isBYE(r.to):
		return r.expel(targets)
	case slices.ContainsFunc(targets, isBYE):
		return r.expel(slices.DeleteFunc(targets, func(a header.Address) bool { return !isBYE(a) }))
	case r.to.Param("method") != "" && !strings.EqualFold(r.to.Param("method"), "INVITE"):
		return nil, pocserver.ErrForbidden
	case strings.Contains(r.to.URI.Headers["accept-contact"], "g.poc.dispatcher"):
		return r.transfer()
	}
	return r.add(targets)
}

// findSession takes the Request-URI's session, or else the dialog's, or else the one on a named group's own line.
func (r *referral) findSession() pocserver.Session {
	name := r.localName(header.ParseURI(r.in.URI))
	if info, err := r.core.Session(name); err == nil {
		return info.Session
	}
	if r.call != nil {
		if p := r.call.participant(); p != nil {
			return p.Session
		}
		return pocserver.Session{}
	}
	return r.sessionOfGroup(name)
}

func (s *Server) sessionOfGroup(name string) pocserver.Session {
	for _, session := range s.core.Sessions() {
		if session.Group == name && session.Scope != pocserver.SubGroup && !session.Upstream && !session.Announcement {
			return session
		}
	}
	return pocserver.Session{}
}

// expel acts on method=BYE (clause 7.2.1.9).
func (r *referral) expel(addresses []header.Address) (outcome, error) {
	own := r.legOf(r.in.User, r.session.ID)
	preestablished := own != nil && own.call.preestablished != nil
	var target pocserver.Target
	for _, a := range addresses {
		word := strings.ToLower(a.URI.User)
		if word == "" {
			word = a.URI.Host
		}
		name := r.localName(a.URI)
		switch ssrc, isSSRC := parseSSRC(a.URI); {
		case name == r.session.ID && preestablished:
			target.IDs = append(target.IDs, r.in.User) // a release request
		case name == r.session.ID, word == "*":
			target.All = true
		case word == "anonymous":
			target.Anonymous = true
		case isSSRC:
			target.SSRCs = append(target.SSRCs, ssrc)
		default:
			target.IDs = append(target.IDs, name)
		}
	}
	before := r.legsIn(r.session.ID)
	_, err := r.commands.Expel(r.in.Context, r.in.User, r.session.ID, target)
	if preestablished && errors.Is(err, pocserver.ErrNotParticipant) {
		err = pocserver.ErrNotFound
	}
	staying := r.legsIn(r.session.ID)
	return func(ctx context.Context) *ua.Message {
		ctx, cancel := context.WithTimeout(ctx, byeWait)
		defer cancel()
		worst := 200
		for _, l := range before {
			if l != own && !slices.Contains(staying, l) {
				select {
				case <-l.ended:
					worst = max(worst, int(l.call.byeStatus.Load()))
				case <-ctx.Done():
					return ua.Response(408)
				}
			}
		}
		return ua.Response(worst)
	}, err
}

// ssrcIn reads "ssrc:N" or a bare N, in decimal or with 0x in hex.
func parseSSRC(u header.URI) (uint32, bool) {
	digits, base := strings.ToLower(u.User), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 32)
	return uint32(n), err == nil && (u.Scheme == "" || u.Scheme == "ssrc")
}

// add invites more participants (clause 7.2.1.8).
func (r *referral) add(addresses []header.Address) (outcome, error) {
	var ids []string
	for _, a := range addresses {
		ids = append(ids, r.localName(a.URI))
	}
	if _, isGroup := r.core.Directory().Groups[r.localName(r.to.URI)]; isGroup {
		return nil, pocserver.ErrBusy // a Pre-established Session holds one session at a time
	}
	content := r.readCall(r.to, r.in.Message, r.bodies).Content
	if r.session.Group != "" {
		content.Recipients = nil
	}
	outcomes, err := r.commands.Invite(r.in.User, r.session.ID, ids, content)
	return func(ctx context.Context) *ua.Message {
		err := ctx.Err()
		for range ids {
			select {
			case err = <-outcomes:
			case <-ctx.Done():
				err = ctx.Err()
			}
			if err == nil {
				return ua.Response(200)
			}
		}
		return r.errorResponse(err)
	}, err
}

func (r *referral) transfer() (outcome, error) {
	to := r.localName(r.to.URI)
	if to == r.session.Group {
		to = ""
	}
	return r.attempt(func() (*ua.Message, error) {
		return ua.Response(200), r.commands.Transfer(r.agent.Context(), r.in.User, r.session.ID, to)
	})
}

// enter starts or joins a session from a Pre-established Session.
func (r *referral) enter() (outcome, error) {
	c := r.call
	l := c.newLeg()
	if l == nil {
		return nil, pocserver.ErrBusy
	}
	call := r.readCall(r.to, r.in.Message, r.bodies)
	call.Terms = c.preestablished.terms()
	call.Terms.Anonymous = call.Terms.Anonymous || wantsPrivacy(r.in.Message)
	call.Terms.Dispatcher = call.Terms.Dispatcher || offersDispatcher(r.in.Message)
	if call.QoE == "" && !call.ResourcePriority { // a REFER has no SDP to name a profile in
		call.QoE = r.core.Directory().Groups[call.Group].QoE
	} else if call.QoE == "" {
		call.QoE = pocserver.QoEGovernment
	}
	return r.attempt(func() (*ua.Message, error) {
		p, err := r.core.Call(c.dialog.Context(), call, l)
		if err != nil {
			l.detach()
			return nil, err
		}
		requestIfOriginator(p)
		state := map[bool]string{true: "Unconfirmed", false: "Confirmed"}[p.Unconfirmed]
		return ua.Response(200, "Contact", focusContact(r.sessionURI(p.Session, r.in.Flow)), "P-Answer-State", state), nil
	})
}

// attempt starts something that may ring. If it fails at once, so does the REFER.
func (r *referral) attempt(f func() (*ua.Message, error)) (outcome, error) {
	var result *ua.Message
	var err error
	done := make(chan struct{})
	r.agent.Go(func() {
		defer close(done)
		result, err = f()
	})
	select {
	case <-done:
		if err != nil && statusOf(err).code != 480 {
			return nil, err
		}
	case <-time.After(verdictWait):
	}
	return func(ctx context.Context) *ua.Message {
		select {
		case <-done:
		case <-ctx.Done():
			return ua.Response(408)
		}
		if err != nil {
			return r.errorResponse(err)
		}
		return result
	}, nil
}

// accept answers 202, and starts the subscription of RFC 3515 unless the sender
// wants none (RFC 4488). The function it returns sees that subscription out.
func (r *referral) accept() func(outcome) {
	contact := focusContact(r.sessionURI(r.session, r.in.Flow))
	response := ua.Response(202)
	if r.call != nil {
		r.call.mu.Lock()
		contact = r.call.contact
		r.call.mu.Unlock()
	} else {
		response.With("Supported", "norefersub")
	}
	if wanted, _ := header.Token(r.in.Get("Refer-Sub")); wanted == "false" {
		r.in.Reply(response.With("Contact", contact, "Refer-Sub", "false"))
		return func(outcome) {}
	}
	var dialog *ua.Dialog
	if r.call != nil {
		dialog = r.call.dialog
	} else {
		dialog = r.in.Dialog(nil)
	}
	r.in.Reply(response.With("Contact", contact))
	notify := func(state string, fragment *ua.Message) func(context.Context) (*ua.Message, error) {
		return dialog.Send(ua.Request("NOTIFY", "Event", "refer;id="+strconv.Itoa(r.in.Number("CSeq", 0)), "Subscription-State", state, "Contact", contact).
			WithBody("message/sipfrag;version=2.0", []byte(strings.TrimSuffix(fragment.String(), "\r\n"))))
	}
	first := notify("active;expires=180", ua.Response(100))
	return func(result outcome) {
		if r.call == nil {
			defer dialog.Close()
		}
		if response, err := first(r.in.Context); err == nil && response.OK() {
			_, _ = notify("terminated;reason=noresource", result(r.in.Context))(r.in.Context) // the last word either way
		}
	}
}
