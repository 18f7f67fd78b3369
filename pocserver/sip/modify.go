package sip

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	glareTries = 4
	// turnWait lets a request that overtook the previous ACK wait for it.
	turnWait = 250 * time.Millisecond
	// offerWait is how long a peer may think about an offer in mid-call.
	offerWait = 32 * time.Second
	// minSessionExpires is the least that RFC 4028 allows.
	minSessionExpires = 90
)

// modify takes a re-INVITE or an UPDATE (clause 7.2.2.5).
func (c *call) modify(in *ua.Incoming) {
	b, err := parseBodies(in.Message)
	if err != nil {
		in.Reply(c.server.errorResponse(err))
		return
	}
	if !sessionTimerFits(in) {
		return
	}
	response := ua.Response(200)
	if in.Method == "UPDATE" && b.sdp == nil { // only a refresh
		c.learn(in.Message, response)
		in.Reply(c.about(response))
		return
	}
	patience, cancel := context.WithTimeout(in.Context, turnWait)
	defer cancel()
	release, ok := c.takeTurn(patience)
	if !ok {
		in.Reply(ua.Response(491))
		return
	}
	defer release()
	c.replying.Lock()
	defer c.replying.Unlock()
	if err := c.answerOffer(in, b, response); errors.Is(err, ua.ErrNoResponse) {
		c.drop(pocserver.CauseLostContact)
	} else if err != nil {
		in.Reply(c.server.errorResponse(err))
	}
}

func (c *call) answerOffer(in *ua.Incoming, b bodies, response *ua.Message) error {
	next, p := slices.Clone(c.currentLines()), c.participant()
	var session pocserver.Session
	if p != nil {
		session = p.Session
	}
	if b.sdp == nil {
		return c.accept(in, response, next, session, true)
	}
	next = next.readOffer(*b.sdp, c.server.config.RequireSRTP)
	// Speech that is on offer but of no use to us is a failed change, not a wish to go without.
	unusable := next.find(func(l line) bool { return l.use == declined && l.theirs.Kind == "audio" && l.theirs.Open() })
	if next.speech() == nil && (p == nil || unusable != nil) {
		return pocserver.ErrNoMedia
	}
	agreed := next.terms()
	if agreed.Streams = nil; p != nil {
		var err error
		if agreed, err = p.Modify(next.terms()); err != nil {
			return err
		}
	}
	next.applyAgreed(agreed)
	if in.Method == "INVITE" {
		return c.accept(in, response, next, session, false)
	}
	if err := c.open(next); err != nil {
		return err
	}
	if err := c.commit(next); err != nil {
		return err
	}
	c.learn(in.Message, response)
	in.Reply(c.about(response).WithBody(body.Join(c.describe(next, session))))
	c.setReady()
	return nil
}

// offerStreams offers the peer a session's changed streams. If it refuses, the
// old terms hold, and the session keeps whatever changed from reaching it.
func (c *call) offerStreams(p *pocserver.Participant, streams []pocserver.Stream) {
	_, _ = c.reoffer(c.dialog.Context(), p.Session, func(current lines) (*ua.Message, lines) {
		offer := current.withStreams(streams)
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.allowsUpdate && !offer.addsTo(current) {
			return ua.Request("UPDATE"), offer
		}
		return ua.Request("INVITE"), offer
	}, nil)
}

// addsTo reports whether an offer has a stream, floor or binding that is not in use yet.
func (ls lines) addsTo(current lines) bool {
	for i, l := range ls {
		if l.use != declined && (i >= len(current) || current[i].use != l.use || current[i].stream.Floor != l.stream.Floor) {
			return true
		}
	}
	return false
}

// reoffer makes an offer in mid-call, and tries again after glare (RFC 3261 section 14.1).
func (c *call) reoffer(ctx context.Context, session pocserver.Session, prepare func(current lines) (*ua.Message, lines), provisional func(*ua.Message)) (response *ua.Message, err error) {
	ctx, cancel := context.WithTimeout(ctx, offerWait)
	defer cancel()
	for range glareTries {
		if response, err = c.offerOnce(ctx, session, prepare, provisional); err != nil || response.Status != 491 {
			break
		}
		select {
		case <-time.After(rand.N(2 * time.Second)):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if err == nil && response.Status == 481 {
		c.drop(pocserver.CauseLostContact)
	}
	return response, err
}

func (c *call) offerOnce(ctx context.Context, session pocserver.Session, prepare func(lines) (*ua.Message, lines), provisional func(*ua.Message)) (response *ua.Message, err error) {
	release, ok := c.takeTurn(ctx)
	if !ok {
		return nil, ctx.Err()
	}
	defer release()
	request, offer := prepare(slices.Clone(c.currentLines()))
	if len(offer) == 0 || c.currentLines() == nil {
		return nil, pocserver.ErrUnavailable // the call has ended
	}
	if err := c.open(offer); err != nil {
		return nil, err
	}
	defer c.discard(offer)
	request = withPriority(c.about(request), session).WithBody(body.Join(c.describe(offer, session)))
	if request.Method == "INVITE" {
		response, err = c.dialog.Invite(ctx, request, provisional)
	} else {
		response, err = c.dialog.Do(ctx, request)
	}
	if response.OK() {
		c.learn(response, nil)
		err = c.takeAnswer(offer, response)
	}
	return response, err
}

// sessionTimerFits answers 422 to a session interval that is too short.
func sessionTimerFits(in *ua.Incoming) bool {
	fits := in.Number("Session-Expires", minSessionExpires) >= minSessionExpires
	if !fits {
		in.Reply(ua.Response(422, "Min-SE", strconv.Itoa(minSessionExpires)))
	}
	return fits
}

// learn takes the peer's Allow and session timer (RFC 4028): from its request,
// for which it fills in our response, or from its 2xx, with a nil response.
func (c *call) learn(m, response *ua.Message) {
	seconds := m.Number("Session-Expires", 0)
	_, params := header.Token(m.Get("Session-Expires"))
	weRefresh := params["refresher"] == "uac"
	if response != nil && seconds > 0 {
		capable := m.Lists("Supported", "timer") || m.Lists("Require", "timer")
		weRefresh = params["refresher"] == "uas" || !capable
		response.With("Session-Expires", fmt.Sprint(seconds, ";refresher=", map[bool]string{true: "uas", false: "uac"}[weRefresh]))
		if capable {
			response.With("Require", "timer")
		}
	}
	c.learnAllow(m)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.timer != nil {
		c.timer.Stop()
	}
	switch interval := time.Duration(max(seconds, minSessionExpires)) * time.Second; {
	case seconds == 0 || c.ended:
	case weRefresh:
		c.timer = time.AfterFunc(interval/2, func() { c.server.agent.Go(func() { c.refresh(seconds) }) })
	default:
		c.timer = time.AfterFunc(interval-min(32*time.Second, interval/3), func() { c.drop(pocserver.CauseLostContact) })
	}
}

// learnAllow keeps what an earlier message said if this one has no Allow.
func (c *call) learnAllow(m *ua.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if m.Get("Allow") != "" {
		c.allowsUpdate = m.Lists("Allow", "UPDATE")
	}
}

// refresh keeps the session alive in the eyes of proxies. Whether the peer
// itself is there is for still-alive to say.
func (c *call) refresh(seconds int) {
	var session pocserver.Session
	if p := c.participant(); p != nil {
		session = p.Session
	}
	expires := fmt.Sprint(seconds, ";refresher=uac")
	response, _ := c.reoffer(c.dialog.Context(), session, func(current lines) (*ua.Message, lines) {
		c.mu.Lock()
		defer c.mu.Unlock()
		return ua.Request(map[bool]string{true: "UPDATE", false: "INVITE"}[c.allowsUpdate], "Session-Expires", expires), current
	}, nil)
	if response == nil || response.Get("Session-Expires") == "" { // a peer that knows nothing of timers leaves it to us
		c.learn(ua.Response(200, "Session-Expires", expires), nil)
	}
}
