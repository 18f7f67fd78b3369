package pocserver

import (
	"context"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Leg is a session's way to one participant: a browser, a SIP dialog, or
// anything else that carries TBCP and RTP.
//
// Its methods run on the goroutine that owns the session. They must not block,
// and must not call the Server or the Participant's methods.
type Leg interface {
	// Start comes first, with the handle for traffic towards the session.
	Start(*Participant)
	// TBCP sends a message of the speech floor.
	TBCP(tbcp.Message)
	// RTP sends speech, in one of the leg's Terms.Formats.
	RTP(media.Packet)
	// Probe asks for a sign of life, to be reported by Participant.Alive.
	Probe()
	// End comes last, once, even when the participant left by themselves. It
	// comes without Start only for an Answer that is turned away.
	End(Cause)
}

// Terms is what a participant asks for, and what their device can do.
type Terms struct {
	Anonymous bool
	// Dispatcher says that the device can act as a dispatcher. On a call to a
	// dispatch group it asks for that role.
	Dispatcher bool
	Box        bool           // a PoC Box, not a person
	Formats    []media.Format // of speech, best first
	Streams    []Stream       // beside speech; only for a StreamLeg
	// Queuing, Timestamps and MaxPriority are the floor parameters offered.
	// MaxPriority 0 is listen-only.
	Queuing, Timestamps bool
	MaxPriority         tbcp.Priority
}

// Endpoint is a place where a user can be called: a signed-in browser, a SIP
// registration or a Pre-established Session. It must be comparable.
type Endpoint interface {
	// Invite blocks until the user has answered or refused, or ctx ends. It
	// runs on a goroutine of its own.
	Invite(ctx context.Context, inv Invitation) (Answer, error)
}

// Invitation asks a user into a session.
type Invitation struct {
	Session Session
	To      string
	From    Identity
	// AsDispatcher needs an Answer with Terms.Dispatcher.
	AsDispatcher bool
	// Returning says that the user was in this session, and did not choose to leave it.
	Returning bool
	// Boxes says that the caller asked for PoC Boxes.
	Boxes   bool
	Content Content
	Streams []Stream
	// Progress reports a provisional answer. It may be called until Invite returns.
	Progress func(Progress)
}

// Progress is a provisional answer to an invitation.
type Progress uint8

// The provisional answers.
const (
	Ringing Progress = iota
	// Unconfirmed promises an automatic answer, so the caller may talk at once.
	Unconfirmed
	// Private asks for an alias. It holds for later attempts too, if this one is refused.
	Private
)

// Answer accepts an invitation.
type Answer struct {
	Leg   Leg
	Terms Terms
}

// Content travels from the caller to the invitees.
type Content struct {
	Subject, AlertInfo, CallInfo string
	Parts                        []Part
	// Recipients is the caller's list for a session with no group.
	Recipients []Recipient
}

// Part is one body of Included Media Content.
type Part struct {
	Type, Disposition string
	Body              []byte
}

// Recipient is an entry of a recipient list (RFC 5364).
type Recipient struct {
	Address     string
	CopyControl string // to, cc or bcc
	Anonymize   bool
}
