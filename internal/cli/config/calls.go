package config

import (
	"flag"

	"github.com/talkburst/talkburst/pocserver"
)

// defineCalls defines the rules of calls, which are the fields of pocserver.Settings.
func (c *Config) defineCalls(fs *flag.FlagSet) {
	s := &c.Settings
	fs.StringVar(&s.Domain, "domain", s.Domain,
		"SIP `domain` and digest realm (default: the data folder's, at first poc.example)")
	fs.Var(Seconds{&s.AnswerTimeout}, "answer-timeout", "how long an invitation rings")
	fs.BoolVar(&s.IgnoreBarredPrivacy, "ignore-barred-privacy", s.IgnoreBarredPrivacy,
		"name, rather than remove, an invitee who asks for anonymity where it is barred")
	fs.IntVar(&s.MaxSessions, "max-sessions", s.MaxSessions, "sessions at once; a tenth is kept for Resource-Priority")
	fs.IntVar(&s.MaxAdHoc, "max-ad-hoc", s.MaxAdHoc, "users in an ad hoc session, the caller included")
	fs.IntVar(&s.MaxNesting, "max-nesting", s.MaxNesting, "depth of groups inside an invited group")
	defineStillAlive(fs, s)
	defineFloor(fs, s)
	defineReleasePolicy(fs, s)
	defineContent(fs, s)
}

func defineStillAlive(fs *flag.FlagSet, s *pocserver.Settings) {
	alive := &s.StillAlive
	fs.Var(Seconds{&alive.Probe}, "still-alive-probe", "how often the dispatcher is probed")
	fs.Var(Seconds{&alive.Unresponsive}, "still-alive-unresponsive", "silence after which the dispatcher shows as unresponsive")
	fs.Var(Seconds{&alive.Gone}, "still-alive-gone", "silence after which the dispatcher's sessions are released")
	fs.Var(Seconds{&alive.CannotHear}, "still-alive-cannot-hear", "how long a dispatcher's sound may stay blocked")
	fs.Var(Seconds{&alive.MemberGone}, "still-alive-member-gone", "silence after which anyone else is dropped")
}

// defineFloor defines the floor's timers. T1 and the like are OMA's names for them.
func defineFloor(fs *flag.FlagSet, s *pocserver.Settings) {
	floor := &s.Floor
	fs.Var(Seconds{&floor.EndOfRTP}, "end-of-rtp", "T1: silence after which a talker loses the floor")
	fs.Var(Seconds{&floor.TalkLimit}, "talk-limit", "T2: the longest burst; 0 is unlimited")
	fs.Var(Seconds{&floor.Grace}, "revoke-grace", "T3: time to finish after the talk limit")
	fs.Var(Seconds{&floor.Preemption}, "preemption-grace", "T3: time to finish when pre-empted")
	fs.Var(Seconds{&floor.RetryAfter}, "retry-after", "T9: the wait after reaching the talk limit")
}

// defineReleasePolicy defines when a session ends.
func defineReleasePolicy(fs *flag.FlagSet, s *pocserver.Settings) {
	policy := &s.Policy
	fs.BoolVar(&policy.AutoRelease, "auto-release", policy.AutoRelease, "end a pre-arranged session when its originator leaves")
	fs.BoolVar(&policy.SessionRelease, "session-release", policy.SessionRelease, "a release request removes everyone else too")
	fs.Var(Choice{&policy.AnyoneReleases, "privileged", "anyone"}, "release-right",
		"whose request counts for session-release: privileged or anyone")
	fs.Var(Seconds{&policy.MaxLength}, "session-max-length", "the longest session; 0 is unlimited")
	fs.IntVar(&policy.RemainingParticipants, "number-of-remaining-participants", policy.RemainingParticipants,
		"0 or 1: the count at which a pre-arranged, ad hoc or sub-group session ends")
	fs.BoolVar(&policy.ReleaseWhenSpeechInactive, "release-when-speech-inactive", policy.ReleaseWhenSpeechInactive,
		"end a session when its speech floor is inactive, not only when all floors are")
	fs.Var(Seconds{&policy.Inactivity}, "inactivity",
		"T4: idle time that ends a session other than chat or dispatch; 0 is never")
}

// defineContent defines what an invitation may carry.
func defineContent(fs *flag.FlagSet, s *pocserver.Settings) {
	content := &s.Content
	fs.Var(list{&content.Types}, "content-types", "media `types` that an invitation may carry, with commas between")
	fs.IntVar(&content.MaxSize, "content-max-size", content.MaxSize, "`bytes` that an invitation may carry")
	fs.BoolVar(&content.Strip, "content-strip", content.Strip,
		"drop content that is barred or too large, rather than refuse the call")
	fs.BoolVar(&content.StripSubject, "strip-subject", content.StripSubject, "keep Subject from invitees")
	fs.BoolVar(&content.StripInfo, "strip-info", content.StripInfo, "keep Alert-Info and Call-Info from invitees")
}
