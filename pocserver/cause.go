package pocserver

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

// Text is the cause in plain words, addressed to the participant who was removed.
func (c Cause) Text() string { return causeTexts[c] }
