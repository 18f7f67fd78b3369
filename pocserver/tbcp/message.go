// Package tbcp converts messages of the OMA PoC Talk Burst Control Protocol to
// and from bytes. Each message is one RTCP APP packet named "PoC1".
//
// It is for programs that build their own edge or client.
package tbcp

import "time"

// Message is one of the message structs in this package.
type Message interface {
	// Subtype is the message's number on the wire.
	Subtype() Subtype
}

// Subtype tells the messages apart.
type Subtype uint8

// The subtypes. The two for still-alive are Talkburst's own, not OMA's.
const (
	SubtypeRequest            Subtype = 0
	SubtypeGranted            Subtype = 1
	SubtypeTaken              Subtype = 2
	SubtypeDeny               Subtype = 3
	SubtypeRelease            Subtype = 4
	SubtypeIdle               Subtype = 5
	SubtypeRevoke             Subtype = 6
	SubtypeAck                Subtype = 7
	SubtypeQueueStatusRequest Subtype = 8
	SubtypeQueueStatus        Subtype = 9
	SubtypeDisconnect         Subtype = 11
	SubtypeConnect            Subtype = 15
	SubtypeStillAlive         Subtype = 16
	SubtypeStillAliveAck      Subtype = 17
	SubtypeTakenAckWanted     Subtype = 18
)

// Priority orders requests for the floor.
type Priority uint8

// The priorities. As a limit, PriorityNone means listen-only.
const (
	PriorityNone Priority = iota
	PriorityNormal
	PriorityHigh
	PriorityPreemptive
)

// DenyReason says why a request was refused.
type DenyReason uint8

// The reasons for Deny.
const (
	DenyFloorTaken DenyReason = iota + 1
	DenyServerFault
	DenyAlone
	DenyRetryAfter
	DenyListenOnly
)

// RevokeReason says why a talker must stop.
type RevokeReason uint16

// The reasons for Revoke.
const (
	RevokeAlone RevokeReason = iota + 1
	RevokeTooLong
	RevokeNoPermission
	RevokePreempted
)

// AckReason is a client's answer to Connect.
type AckReason uint16

// The answers to Connect.
const (
	AckAccepted AckReason = iota
	AckBusy
	AckNotAccepted
)

// SessionType is the kind of session that Connect announces.
type SessionType uint8

// The session types.
const (
	SessionNone SessionType = iota
	SessionOneToOne
	SessionAdHoc
	SessionPrearranged
	SessionChat
)

// Unlimited stands for "no limit" in Granted.StopTalking, "that many or more"
// in a Count and "unavailable" in QueueStatus.Position.
const Unlimited = 0xffff

// Count is the optional number of participants. N is 0 if it is unknown.
type Count struct {
	Present bool
	N       uint16
}

// CountOf returns a Count of n participants.
func CountOf(n int) Count { return Count{Present: true, N: uint16(min(n, Unlimited))} }

// Request asks for the floor. Zero fields are left out.
type Request struct {
	Priority Priority
	Time     time.Time
}

// Granted gives the floor for at most StopTalking seconds.
type Granted struct {
	StopTalking  uint16
	Participants Count
}

// Taken names the talker.
type Taken struct {
	SSRC         uint32
	URI, Name    string
	Participants Count
	AckWanted    bool
}

// Deny refuses a Request.
type Deny struct {
	Reason DenyReason
	Phrase string
}

// Release gives up the floor, or a place in the queue, after the RTP packet
// numbered LastSeq.
type Release struct {
	LastSeq   uint16
	IgnoreSeq bool
}

// Idle says that the floor is free.
type Idle struct{}

// Revoke takes the floor back. RetryAfter, in seconds, goes with RevokeTooLong.
type Revoke struct {
	Reason     RevokeReason
	RetryAfter uint16
}

// Ack confirms a Connect, a Disconnect, or a Taken that asked for it.
type Ack struct {
	Of     Subtype
	Reason AckReason
}

// QueueStatusRequest asks for a QueueStatus.
type QueueStatusRequest struct{}

// QueueStatus is the Queue Status Response. Position 1 is next; 0 is not queued.
type QueueStatus struct {
	Priority Priority
	Position uint16
}

// Connect puts a Pre-established Session into a session. Empty strings are left out.
type Connect struct {
	InviterURI, InviterName string
	SessionURI              string
	GroupName, GroupURI     string
	SessionType             SessionType
	ManualAnswerOverride    bool
}

// Disconnect takes a Pre-established Session out of its session.
type Disconnect struct{}

// StillAlive probes a peer that offered still_alive=1 in its SDP.
type StillAlive struct{}

// StillAliveAck answers StillAlive.
type StillAliveAck struct{}

// Subtype implements Message.
func (Request) Subtype() Subtype { return SubtypeRequest }

// Subtype implements Message.
func (Granted) Subtype() Subtype { return SubtypeGranted }

// Subtype implements Message.
func (m Taken) Subtype() Subtype {
	if m.AckWanted {
		return SubtypeTakenAckWanted
	}
	return SubtypeTaken
}

// Subtype implements Message.
func (Deny) Subtype() Subtype { return SubtypeDeny }

// Subtype implements Message.
func (Release) Subtype() Subtype { return SubtypeRelease }

// Subtype implements Message.
func (Idle) Subtype() Subtype { return SubtypeIdle }

// Subtype implements Message.
func (Revoke) Subtype() Subtype { return SubtypeRevoke }

// Subtype implements Message.
func (Ack) Subtype() Subtype { return SubtypeAck }

// Subtype implements Message.
func (QueueStatusRequest) Subtype() Subtype { return SubtypeQueueStatusRequest }

// Subtype implements Message.
func (QueueStatus) Subtype() Subtype { return SubtypeQueueStatus }

// Subtype implements Message.
func (Connect) Subtype() Subtype { return SubtypeConnect }

// Subtype implements Message.
func (Disconnect) Subtype() Subtype { return SubtypeDisconnect }

// Subtype implements Message.
func (StillAlive) Subtype() Subtype { return SubtypeStillAlive }

// Subtype implements Message.
func (StillAliveAck) Subtype() Subtype { return SubtypeStillAliveAck }
