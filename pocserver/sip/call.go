package sip

import (
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// maxCalls limits one user's dialogs, and so the ports that they can hold.
const maxCalls = 64

// call is an INVITE dialog with its media. An on-demand call has one leg, and
// ends with it. A Pre-established Session has one leg after another.
//
// A call's own fields never change. What does change is in two places:
//
//   - The signalling state belongs to one goroutine, the owner. Everything else
//     sends to it.
//   - What RTP and TBCP need is in media, so that no packet waits for the owner.
type call struct {
	server *Server
	credential
	dialog *ua.Dialog
	owner  *owner
	media  *callMedia
	// preestablished is nil for an on-demand call. It is set before the first
	// INVITE is answered, and so before the peer can send anything else.
	preestablished *preestablished
}

// newCall starts a call, which must be hung up in the end, whatever becomes of
// it. The call starts in the middle of its first INVITE, so the caller must call
// owner.endFirstInvite when that is over.
//
// newDialog makes the call's dialog, with the handler for the peer's requests.
func (s *Server) newCall(credential credential, newDialog func(handle func(*ua.Incoming)) *ua.Dialog) (*call, error) {
	c := &call{server: s, credential: credential, media: newCallMedia()}
	c.owner = newOwner(c)

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.drained != nil {
		return nil, pocserver.ErrClosed
	}
	if len(s.calls[c.user]) >= maxCalls {
		return nil, pocserver.ErrBusy
	}
	c.dialog = newDialog(c.handle)
	s.calls[c.user] = append(slices.Clip(s.calls[c.user]), c)
	s.agent.Go(c.owner.run)
	return c, nil
}

// removeCall forgets a call that has ended.
func (s *Server) removeCall(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom(s.calls, c.user, c)
	if len(s.calls) == 0 && s.drained != nil {
		close(s.drained)
	}
}

// handle takes a request in the dialog. Each request has a goroutine of its own.
func (c *call) handle(in *ua.Incoming) {
	in.User = c.user
	if p := c.participant(); p != nil {
		p.Alive()
	}
	if refusal := checkExtensions(in.Message); refusal != nil {
		in.Reply(refusal)
		return
	}
	switch in.Method {
	case "BYE":
		c.bye(in)
	case "OPTIONS":
		in.Reply(capabilities())
	case "INVITE", "UPDATE":
		c.modify(in)
	case "REFER":
		c.server.refer(in, c)
	case "SUBSCRIBE":
		c.server.subscribe(in, c)
	case "INFO":
		c.info(in)
	case "NOTIFY", "PRACK":
		in.Reply(ua.Response(481))
	default:
		in.Reply(ua.Response(405, "Allow", allowedMethods))
	}
}

// participant returns nil unless the call is in a session.
func (c *call) participant() *pocserver.Participant {
	_, p := c.media.currentLeg()
	return p
}

// session returns the session that the call is in, or the zero Session.
func (c *call) session() pocserver.Session {
	if p := c.participant(); p != nil {
		return p.Session
	}
	return pocserver.Session{}
}

// bye takes the peer's BYE.
func (c *call) bye(in *ua.Incoming) {
	c.owner.do(func(state *dialogState) { state.byeReceived = true })
	if c.preestablished == nil {
		in.Reply(ua.Response(200))
	}
	if l, p := c.media.currentLeg(); p != nil {
		l.leave(p, causeOfBYE(in.Message))
		if c.preestablished != nil && p.Session.Upstream {
			c.server.upstream.awaitBYE(in.Context, p.Session.ID)
		}
	}
	c.hangUp(pocserver.CauseLeft)
	if c.preestablished != nil {
		// Clause 7.3.1.10.3 answers only now, when the session has been left.
		in.Reply(ua.Response(200))
	}
}

// drop hangs up a call that has failed, and tells its session. It waits for the
// session, so a Leg's methods must not call it.
func (c *call) drop(cause pocserver.Cause) {
	p := c.participant()
	c.hangUp(cause)
	if p != nil {
		p.Gone()
	}
}

// hangUp frees the media at once, and has the owner send BYE if one is owed. It
// does not block. Hanging up again does nothing.
func (c *call) hangUp(cause pocserver.Cause) {
	if wasOpen := c.media.close(); wasOpen {
		c.owner.requestHangUp(cause)
	}
}

// setContact sets the Contact that we give in this dialog.
func (c *call) setContact(contact string) {
	c.owner.do(func(state *dialogState) { state.contact = contact })
}

func (c *call) contact() (contact string) {
	c.owner.do(func(state *dialogState) { contact = state.contact })
	return contact
}

// withOwnHeaders adds what every INVITE and UPDATE of ours, and every 2xx to one, says about us.
func (c *call) withOwnHeaders(m *ua.Message) *ua.Message {
	return m.With("Contact", c.contact(), "Allow", allowedMethods, "Supported", supportedExtensions)
}

// confirm notes that a 2xx to the first INVITE has made the dialog, so a BYE is owed from now on.
func (c *call) confirm() {
	c.owner.do(func(state *dialogState) { state.confirmed = true })
}

// noteAllow remembers whether the peer takes UPDATE. A message with no Allow header changes nothing.
func (c *call) noteAllow(m *ua.Message) {
	if m.Get("Allow") == "" {
		return
	}
	allowed := m.Lists("Allow", "UPDATE")
	c.owner.do(func(state *dialogState) { state.allowsUpdate = allowed })
}

func (c *call) allowsUpdate() (allowed bool) {
	c.owner.do(func(state *dialogState) { allowed = state.allowsUpdate })
	return allowed
}
