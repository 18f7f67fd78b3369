package gateway

import (
	"context"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// invitation is a call that the page has been offered.
type invitation struct {
	pocserver.Invitation
	outcome chan outcome // receives once
}

type outcome struct {
	answer pocserver.Answer
	err    error
}

// terms is what every page can do, with the two things that it chooses.
func terms(anonymous, dispatcher bool) pocserver.Terms {
	return pocserver.Terms{
		Anonymous: anonymous, Dispatcher: dispatcher,
		Formats: peer.Formats, Queuing: true, MaxPriority: tbcp.PriorityPreemptive,
	}
}

// Invite implements pocserver.Endpoint. Even an automatic answer must come from
// the page, so that a frozen one never seems to have joined.
func (c *client) Invite(ctx context.Context, offered pocserver.Invitation) (pocserver.Answer, error) {
	if offered.AsDispatcher && !c.console {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	if !c.actor().Covers(offered.Session.Group) {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	inv := &invitation{offered, make(chan outcome, 1)}
	c.post(func() { c.ring(inv) })
	withdrawn := ctx.Done()
	for {
		select {
		case o := <-inv.outcome:
			return o.answer, o.err
		case <-c.ctx.Done():
			return pocserver.Answer{}, pocserver.ErrUnavailable
		case <-withdrawn:
			// The page may be accepting it just now, so the client's goroutine decides the outcome.
			withdrawn = nil
			c.post(func() { c.refuse(inv, ctx.Err()) })
		}
	}
}

// JoinsLate asks the core for the running calls that began while the page was away.
func (c *client) JoinsLate() {}

func (c *client) ring(inv *invitation) {
	id := inv.Session.ID
	if earlier := c.ringing[id]; earlier != nil {
		c.refuse(earlier, pocserver.ErrUnavailable)
	}
	if !c.reachable {
		inv.outcome <- outcome{err: pocserver.ErrUnavailable}
		return
	}
	if len(c.ringing) >= peer.MaxSlots {
		inv.outcome <- outcome{err: pocserver.ErrBusy}
		return
	}
	c.ringing[id] = inv
	c.sendInvitation(inv)
}

func (c *client) sendInvitation(inv *invitation) {
	c.socket.send(c.gateway.invitations.encode(message.Invitation{
		Session: message.SessionOf(inv.Session), From: message.Identity(inv.From),
		AsDispatcher: inv.AsDispatcher, Returning: inv.Returning, Subject: inv.Content.Subject,
	}))
}

// answering returns the invitation that the page answers. Any answer is a sign of life.
func (c *client) answering(session string) (*invitation, error) {
	inv := c.ringing[session]
	if inv == nil {
		return nil, pocserver.ErrNotFound
	}
	c.noteAnswer()
	return inv, nil
}

func (c *client) reportRinging(m message.Ringing) error {
	inv, err := c.answering(m.Session)
	if err != nil {
		return err
	}
	inv.Progress(pocserver.Ringing)
	return nil
}

func (c *client) decline(m message.Decline) error {
	inv, err := c.answering(m.Session)
	if err != nil {
		return err
	}
	c.refuse(inv, pocserver.ErrDeclined)
	return nil
}

// accept checks only the terms, as a page is never invited to a call that its actor does not cover.
func (c *client) accept(m message.Accept) error {
	offered := terms(m.Anonymous, c.console)
	if err := service.CheckTerms(c.actor(), offered); err != nil {
		return err
	}
	inv, err := c.answering(m.Session)
	if err != nil {
		return err
	}
	l, err := c.newLeg(inv.Session)
	if err != nil {
		c.refuse(inv, pocserver.ErrBusy)
		return err
	}
	delete(c.ringing, m.Session)
	inv.outcome <- outcome{answer: pocserver.Answer{Leg: l, Terms: offered}}
	return nil
}

// refuse ends an invitation, unless it has an outcome already.
func (c *client) refuse(inv *invitation, why error) {
	if c.ringing[inv.Session.ID] != inv {
		return
	}
	delete(c.ringing, inv.Session.ID)
	inv.outcome <- outcome{err: why}
	c.send(message.Withdrawn{Session: inv.Session.ID})
}
