package pocserver

import (
	"time"

	"github.com/talkburst/talkburst/pocserver/floor"
)

// Settings are the server-wide choices and limits. Start from DefaultSettings.
type Settings struct {
	// Domain is the host part of every PoC Address.
	Domain     string
	Floor      floor.Timers
	StillAlive StillAlive
	Policy     Policy
	Content    ContentPolicy
	// IgnoreBarredPrivacy keeps an invitee who asks for anonymity where it is
	// barred, under their real name, instead of removing them.
	IgnoreBarredPrivacy bool
	// AnswerTimeout is how long an invitation rings.
	AnswerTimeout time.Duration
	// MaxSessions limits all sessions; a tenth is kept for Resource-Priority.
	MaxSessions int
	// MaxAdHoc limits the users in a session with no group, the caller included.
	MaxAdHoc int
	// MaxNesting limits groups found inside groups on other servers.
	MaxNesting int
}

// StillAlive sets how legs are watched. Times count from the last sign of life.
type StillAlive struct {
	// Probe, Unresponsive and Gone apply to the active dispatcher. The first
	// two also apply to whoever holds the floor.
	Probe, Unresponsive, Gone time.Duration
	// CannotHear is how long a dispatcher's sound may stay blocked.
	CannotHear time.Duration
	// MemberGone applies to everyone else. They are probed at a quarter of it,
	// and unresponsive at half.
	MemberGone time.Duration
}

// Policy is the session release policy of clause 7.2.1.16.
type Policy struct {
	// AutoRelease ends a pre-arranged session when its originator leaves.
	AutoRelease bool
	// SessionRelease makes one participant's release request remove everyone.
	SessionRelease bool
	// AnyoneReleases counts every participant's request for SessionRelease,
	// not only the originator's and those of holders of the expel right.
	AnyoneReleases bool
	// MaxLength is how long a session may last; 0 is unlimited.
	MaxLength time.Duration
	// RemainingParticipants, 0 or 1, is the count at which a pre-arranged, ad
	// hoc or sub-group session ends.
	RemainingParticipants int
	// ReleaseWhenSpeechInactive ends a session when its speech floor is
	// inactive, rather than when all its floors are.
	ReleaseWhenSpeechInactive bool
	// Inactivity is how long a floor is idle before it is inactive; 0 is never.
	// It reaches chat and dispatch sessions only through a group's override.
	Inactivity time.Duration
}

// PolicyOverride replaces, for one group, the Policy fields that are not nil.
type PolicyOverride struct {
	AutoRelease               *bool
	SessionRelease            *bool
	AnyoneReleases            *bool
	MaxLength                 *time.Duration
	RemainingParticipants     *int
	ReleaseWhenSpeechInactive *bool
	Inactivity                *time.Duration
}

// ContentPolicy says what a caller may send along with an invitation.
type ContentPolicy struct {
	Types   []string // the media types allowed
	MaxSize int      // of all parts together, in bytes
	// Strip drops content that breaks the rules, instead of refusing the call.
	Strip        bool
	StripSubject bool
	StripInfo    bool // Alert-Info and Call-Info
}

// DefaultSettings returns the settings that the documentation describes.
func DefaultSettings() Settings {
	return Settings{
		Domain: "poc.example",
		Floor: floor.Timers{
			EndOfRTP:   4 * time.Second,
			TalkLimit:  30 * time.Second,
			Grace:      3 * time.Second,
			Preemption: 250 * time.Millisecond, // inside grantHold, so no first word is lost
			Repeat:     time.Second,
			RetryAfter: 5 * time.Second,
		},
		StillAlive: StillAlive{
			Probe:        2 * time.Second,
			Unresponsive: 4 * time.Second,
			Gone:         8 * time.Second,
			CannotHear:   30 * time.Second,
			MemberGone:   30 * time.Second,
		},
		Policy:        Policy{RemainingParticipants: 1, ReleaseWhenSpeechInactive: true, Inactivity: 30 * time.Second},
		Content:       ContentPolicy{Types: []string{"text/plain", "image/jpeg", "image/png"}, MaxSize: 16 << 10},
		AnswerTimeout: 30 * time.Second,
		MaxSessions:   2000,
		MaxAdHoc:      50,
		MaxNesting:    3,
	}
}

// of returns the policy for a session of the given kind and group.
func (p Policy) of(kind Kind, o PolicyOverride) Policy {
	if kind == Chat || kind == Dispatch {
		p.Inactivity = 0
	}
	if kind == Chat || kind == OneToOne {
		p.SessionRelease = false
	}
	override(&p.AutoRelease, o.AutoRelease)
	override(&p.SessionRelease, o.SessionRelease)
	override(&p.AnyoneReleases, o.AnyoneReleases)
	override(&p.MaxLength, o.MaxLength)
	override(&p.RemainingParticipants, o.RemainingParticipants)
	override(&p.ReleaseWhenSpeechInactive, o.ReleaseWhenSpeechInactive)
	override(&p.Inactivity, o.Inactivity)
	return p
}

// override sets a field, unless with is nil.
func override[T any](field, with *T) {
	if with != nil {
		*field = *with
	}
}
