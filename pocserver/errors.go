package pocserver

// Error is a refusal, with a stable code for programs and plain words for people.
type Error struct {
	Code, Text string
}

func (e *Error) Error() string { return e.Text }

// Refusals of a command. Compare with errors.Is.
var (
	ErrNotFound        = &Error{"not-found", "There is no such group, user or call."}
	ErrNotMember       = &Error{"not-member", "Only members of the group can take part in its calls."}
	ErrNotDispatcher   = &Error{"not-dispatcher", "Only a dispatcher of the group can do that."}
	ErrAnonymity       = &Error{"anonymity-not-allowed", "This group does not allow you to be anonymous."}
	ErrUnknownScope    = &Error{"unknown-dispatch-type", "The dispatch type must be entire-group or sub-group."}
	ErrNobodyListed    = &Error{"nobody-listed", "Choose at least one other user."}
	ErrContentType     = &Error{"content-type", "The invitation has content of a type that is not allowed."}
	ErrContentSize     = &Error{"content-size", "The invitation has too much content."}
	ErrOtherDispatcher = &Error{"other-dispatcher", "Another dispatcher is running this group."}
	ErrGroupBusy       = &Error{"group-busy", "A call to the whole group is already running."}
	ErrNoMedia         = &Error{"no-media", "There is no audio format in common."}
	ErrQoE             = &Error{"qoe", "The quality profile does not suit this call."}
	ErrTooMany         = &Error{"too-many-participants", "That is too many participants for one call."}
	ErrTooDeep         = &Error{"too-many-embedded-groups", "That list has too many groups inside groups."}
	ErrForbidden       = &Error{"forbidden", "You do not have the right to do that."}
	ErrExpelled        = &Error{"expelled", "You were removed from this call. You can come back when you are invited."}
	ErrNotParticipant  = &Error{"not-participant", "That participant is not in the call."}
	ErrNoDispatcher    = &Error{"no-dispatcher", "No dispatcher is available."}
	ErrTransferPending = &Error{"transfer-pending", "The dispatcher role is already being handed over."}
	ErrFloorTaken      = &Error{"floor-taken", "Someone with priority is talking."}
	ErrInterrupted     = &Error{"interrupted", "It was cut short, by someone with priority or by the end of the call."}
	ErrPatchSize       = &Error{"patch-size", "A patch joins 2 to 16 running calls."}
	ErrPatched         = &Error{"patched", "One of those calls is in a patch already."}
	ErrText            = &Error{"text", "A message must be 1 to 1000 characters of plain text."}
	ErrOverloaded      = &Error{"overloaded", "The server has no room for another call."}
	ErrClosed          = &Error{"closed", "The server is shutting down."}
)

// Outcomes of an invitation. An Endpoint returns these, or errors that wrap
// them. In a dispatch session the first two are retried while it lasts and
// ErrDeclined once; any other error is final.
var (
	ErrUnavailable = &Error{"unavailable", "Nobody could be reached."}
	ErrBusy        = &Error{"busy", "The line is busy."}
	ErrDeclined    = &Error{"declined", "The call was declined."}
)

// NestedGroup is the error an Endpoint returns when the invited address is
// itself a group. Its members are invited instead.
type NestedGroup struct {
	Users []string
}

func (*NestedGroup) Error() string { return "The invited address is a group." }

// Cause says why a participant was removed or a session ended.
type Cause string

// The causes.
const (
	CauseLeft           Cause = "left"
	CauseExpelled       Cause = "expelled"
	CauseReleased       Cause = "released"
	CauseDispatcherLeft Cause = "dispatcher-left"
	CauseDispatcherGone Cause = "dispatcher-gone"
	CauseOriginatorLeft Cause = "originator-left"
	CauseTooFew         Cause = "too-few-participants"
	CauseUnanswered     Cause = "unanswered"
	CauseInactive       Cause = "inactive"
	CauseMaxLength      Cause = "max-length"
	CauseGroupDeleted   Cause = "group-deleted"
	CauseNotMember      Cause = "not-member"
	CauseLostContact    Cause = "lost-contact"
	CauseReplaced       Cause = "replaced"
	CauseAnonymity      Cause = "anonymity-not-allowed"
	CauseNotDispatcher  Cause = "not-dispatcher"
	CauseBox            Cause = "poc-box"
	CauseNoMedia        Cause = "no-media"
	CauseUpstream       Cause = "upstream-ended"
	CauseIncidentClosed Cause = "incident-closed"
	CauseAnnounced      Cause = "announcement-over"
	CauseShutdown       Cause = "shutdown"
	// causeMissed ends nothing. It is in the Whereabouts of a user whom an invitation did not reach.
	causeMissed Cause = "missed"
)

var causeTexts = map[Cause]string{
	CauseLeft:           "You left the call.",
	CauseExpelled:       "You were removed from the call.",
	CauseReleased:       "The call was ended for everyone.",
	CauseDispatcherLeft: "The dispatcher left, so the call ended.",
	CauseDispatcherGone: "Contact with the dispatcher was lost, so the call ended.",
	CauseOriginatorLeft: "The caller left, so the call ended.",
	CauseTooFew:         "Everyone else has left the call.",
	CauseUnanswered:     "Nobody answered.",
	CauseInactive:       "Nobody spoke for a while, so the call ended.",
	CauseMaxLength:      "The call reached its time limit.",
	CauseGroupDeleted:   "The group was deleted, so the call ended.",
	CauseNotMember:      "You are no longer allowed in this call.",
	CauseLostContact:    "Your connection was lost, so you dropped out of the call.",
	CauseReplaced:       "You joined this call from another device or window.",
	CauseAnonymity:      "This group does not allow you to be anonymous, so you were left out of the call.",
	CauseNotDispatcher:  "This device cannot take the call as its dispatcher.",
	CauseBox:            "A recording service answered instead of a person.",
	CauseNoMedia:        "The call has no sound that this device can play.",
	CauseUpstream:       "The server that controls this group ended the call.",
	CauseIncidentClosed: "The incident was closed.",
	CauseAnnounced:      "The announcement is over.",
	causeMissed:         "You missed the call.",
	CauseShutdown:       "The server was shut down, so the call ended.",
}

// Text is the cause in plain words, addressed to the participant it befell.
func (c Cause) Text() string { return causeTexts[c] }
