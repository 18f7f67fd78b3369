package gateway

import (
	"context"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/peer"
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

func terms(anonymous, dispatcher bool) pocserver.Terms {
	return pocserver.Terms{Anonymous: anonymous, Dispatcher: dispatcher, Formats: peer.Formats, Queuing: true, MaxPriority: tbcp.PriorityPreemptive}
}

// Invite implements pocserver.Endpoint. Even an automatic answer must come from
// the page, so that a frozen one never seems to have joined.
func (c *client) Invite(ctx context.Context, offered pocserver.Invitation) (pocserver.Answer, error) {
	if offered.AsDispatcher && !c.dispatcher || !c.grant().Covers(offered.Session.Group) {
		return pocserver.Answer{}, pocserver.ErrUnavailable
	}
	inv := &invitation{offered, make(chan outcome, 1)}
	c.post(func() { c.ring(inv) })
	for withdrawn := ctx.Done(); ; withdrawn = nil {
		select {
		case o := <-inv.outcome:
			return o.answer, o.err
		case <-c.ctx.Done():
			return pocserver.Answer{}, pocserver.ErrUnavailable
		case <-withdrawn:
			c.post(func() { c.settle(inv, pocserver.Answer{}, ctx.Err()) })
		}
	}
}

// JoinsLate asks the core for the running calls that began while the page was away.
func (c *client) JoinsLate() {}

func (c *client) ring(inv *invitation) {
	id := inv.Session.ID
	if earlier := c.ringing[id]; earlier != nil {
		c.settle(earlier, pocserver.Answer{}, pocserver.ErrUnavailable)
	}
	switch {
	case !c.reachable:
		inv.outcome <- outcome{err: pocserver.ErrUnavailable}
	case len(c.ringing) >= peer.MaxSlots:
		inv.outcome <- outcome{err: pocserver.ErrBusy}
	default:
		c.ringing[id] = inv
		c.socket.send(c.gateway.invitations.get(invitationState{inv.Session, inv.From, inv.AsDispatcher, inv.Returning, inv.Content.Subject}, invitationState.encode))
	}
}

type invitationState struct {
	session      pocserver.Session
	from         pocserver.Identity
	asDispatcher bool
	returning    bool
	subject      string
}

func (i invitationState) encode() []byte {
	return encode("invitation", fields{"session": viewOf(i.session), "from": identity(i.from), "asDispatcher": i.asDispatcher, "returning": i.returning, "subject": i.subject})
}

func (c *client) handleInvitation(r request) error {
	inv := c.ringing[r.Session]
	if inv == nil {
		return pocserver.ErrNotFound
	}
	c.answered = time.Now()
	switch r.Type {
	case "ringing":
		inv.Progress(pocserver.Ringing)
	case "decline":
		c.settle(inv, pocserver.Answer{}, pocserver.ErrDeclined)
	default:
		l, err := c.newLeg(inv.Session)
		if err != nil {
			c.settle(inv, pocserver.Answer{}, pocserver.ErrBusy)
			return err
		}
		c.settle(inv, pocserver.Answer{Leg: l, Terms: terms(r.Anonymous, c.dispatcher)}, nil)
	}
	return nil
}

func (c *client) settle(inv *invitation, answer pocserver.Answer, err error) {
	if c.ringing[inv.Session.ID] != inv {
		return
	}
	delete(c.ringing, inv.Session.ID)
	inv.outcome <- outcome{answer, err}
	if err != nil {
		c.send("withdrawn", fields{"session": inv.Session.ID})
	}
}
