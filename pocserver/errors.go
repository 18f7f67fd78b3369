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
// them. A dispatch session retries the first two for as long as it lasts, and
// retries ErrDeclined once. Any other error is final.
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
