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
	// refusalWait is how long the 202 waits, so that a quick refusal can be the response to the REFER itself.
	refusalWait = 200 * time.Millisecond
	// byeWait is how long we wait for BYEs to be answered before we report on them.
	byeWait = 4 * time.Second
)

// expel removes participants, as method=BYE asks (clause 7.2.1.9).
func (r *referral) expel(addresses []header.Address) (outcome, error) {
	s := r.server
	own := s.legOf(r.in.User, r.session.ID)
	preestablished := own != nil && own.call.preestablished != nil

	before := s.legsIn(r.session.ID)
	_, err := s.service.calls.Expel(r.in.Context, actorOf(r.in.User), r.session.ID, r.expelTarget(addresses, preestablished))
	if preestablished && errors.Is(err, pocserver.ErrNotParticipant) {
		return nil, pocserver.ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	after := s.legsIn(r.session.ID)
	removed := slices.DeleteFunc(before, func(l *leg) bool { return l == own || slices.Contains(after, l) })
	return func(ctx context.Context) *ua.Message { return awaitBYEs(ctx, removed) }, nil
}

// expelTarget reads whom the addresses name. preestablished says that the sender is in a Pre-established Session.
func (r *referral) expelTarget(addresses []header.Address, preestablished bool) (target pocserver.Target) {
	for _, a := range addresses {
		name := r.server.localName(a.URI)
		ssrc, isSSRC := parseSSRC(a.URI)
		word := strings.ToLower(a.URI.User) // "*" and "anonymous" come bare, or as either part of a SIP URI
		if word == "" {
			word = a.URI.Host
		}
		switch {
		case name == r.session.ID && preestablished: // this is how such a client leaves, having no BYE to send
			target.IDs = append(target.IDs, r.in.User)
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
	return target
}

// parseSSRC reads "ssrc:N" or a bare N. N is decimal, or hex after 0x.
func parseSSRC(u header.URI) (uint32, bool) {
	if u.Scheme != "" && u.Scheme != "ssrc" {
		return 0, false
	}
	digits, base := strings.ToLower(u.User), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 32)
	return uint32(n), err == nil
}

// awaitBYEs waits until the peers of ended legs have been told. It returns the worst status that one answered with.
func awaitBYEs(ctx context.Context, legs []*leg) *ua.Message {
	ctx, cancel := context.WithTimeout(ctx, byeWait)
	defer cancel()
	worst := 200
	for _, l := range legs {
		select {
		case <-l.ended:
			worst = max(worst, l.call.owner.finalBYEStatus())
		case <-ctx.Done():
			return ua.Response(408)
		}
	}
	return ua.Response(worst)
}

// invite adds participants (clause 7.2.1.8). Its outcome is a success as soon as one of them has come.
func (r *referral) invite(addresses []header.Address) (outcome, error) {
	s := r.server
	if _, isGroup := s.core.Directory().Groups[s.localName(r.to.URI)]; isGroup {
		return nil, pocserver.ErrBusy // this asks to call a group, but a client is in one session at a time
	}
	var ids []string
	for _, a := range addresses {
		ids = append(ids, s.localName(a.URI))
	}
	content := s.readCall(r.to, r.in.Message, r.bodies).Content
	if r.session.Group != "" {
		content.Recipients = nil
	}
	results, err := s.service.calls.Invite(actorOf(r.in.User), r.session.ID, ids, content)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) *ua.Message {
		var err error // Invite has refused an empty list, so the loop sets this
		for range ids {
			select {
			case err = <-results:
			case <-ctx.Done():
				err = ctx.Err()
			}
			if err == nil {
				return ua.Response(200)
			}
		}
		return s.errorResponse(err)
	}, nil
}

// transfer hands on the dispatcher's role. The group's own address stands for any of its other dispatchers.
func (r *referral) transfer() (outcome, error) {
	s := r.server
	to := s.localName(r.to.URI)
	if to == r.session.Group {
		to = ""
	}
	return r.inBackground(func() (*ua.Message, error) {
		if err := s.service.calls.Transfer(s.agent.Context(), actorOf(r.in.User), r.session.ID, to); err != nil {
			return nil, err
		}
		return ua.Response(200), nil
	})
}

// enter starts or joins a session from a Pre-established Session.
func (r *referral) enter() (outcome, error) {
	s, c := r.server, r.call
	leg := c.newLeg()
	if leg == nil {
		return nil, pocserver.ErrBusy
	}
	wanted := s.readCall(r.to, r.in.Message, r.bodies)
	wanted.Terms = c.preestablished.terms()
	wanted.Terms.Anonymous = wanted.Terms.Anonymous || wantsPrivacy(r.in.Message)
	wanted.Terms.Dispatcher = wanted.Terms.Dispatcher || offersDispatcher(r.in.Message)
	if wanted.QoE == "" { // a REFER usually has no SDP to name a profile in
		wanted.QoE = s.core.Directory().Groups[wanted.Group].QoE
		if wanted.ResourcePriority {
			wanted.QoE = pocserver.QoEGovernment
		}
	}
	return r.inBackground(func() (*ua.Message, error) {
		p, err := s.service.calls.Call(c.dialog.Context(), actorOf(wanted.From), wanted, leg)
		if err != nil {
			c.media.detach(leg)
			return nil, err
		}
		requestFloorIfOriginator(p)
		answerState := "Confirmed"
		if p.Unconfirmed {
			answerState = "Unconfirmed"
		}
		return ua.Response(200, "Contact", focusContact(s.sessionURI(p.Session, r.in.Flow)), "P-Answer-State", answerState), nil
	})
}

// inBackground starts a command that may have to ring someone. If the command
// is refused within refusalWait, so is the REFER. An invitee who is unavailable
// (480) does not count as a refusal: that is always reported by NOTIFY.
func (r *referral) inBackground(command func() (*ua.Message, error)) (outcome, error) {
	var success *ua.Message
	var err error
	done := make(chan struct{})
	r.server.agent.Go(func() {
		defer close(done)
		success, err = command()
	})
	select {
	case <-done:
		if err != nil && statusOf(err).code != 480 {
			return nil, err
		}
	case <-time.After(refusalWait):
	}
	return func(ctx context.Context) *ua.Message {
		select {
		case <-done:
		case <-ctx.Done():
			return ua.Response(408)
		}
		if err != nil {
			return r.server.errorResponse(err)
		}
		return success
	}, nil
}
