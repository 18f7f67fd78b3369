// Package config gives every setting of `serve` and `demo` one name, which
// works as a flag, as an environment variable and in the configuration file.
package config

import (
	"flag"
	"strings"

	"github.com/talkburst/talkburst"
)

// Config is a server's configuration, with the parts that only the command needs.
type Config struct {
	talkburst.Config
	HTTP string

	certificate, key, roots string // files
}

// Define adds the settings to fs. The values in c are their defaults.
func (c *Config) Define(fs *flag.FlagSet) {
	fs.StringVar(&c.Data, "data", c.Data, "`folder` for the database")
	fs.StringVar(&c.HTTP, "http", c.HTTP, "`address` for the pages and the WebSocket")
	fs.StringVar(&c.SIP.Addr, "sip", c.SIP.Addr, "`address` for SIP, on UDP and TCP")
	fs.StringVar(&c.Media, "media", c.Media, "UDP `address` for all WebRTC")
	c.defineSIP(fs)

	s := &c.Settings
	fs.StringVar(&s.Domain, "domain", s.Domain, "SIP `domain` and digest realm")
	fs.DurationVar(&s.AnswerTimeout, "answer-timeout", s.AnswerTimeout, "how long an invitation rings")
	fs.BoolVar(&s.IgnoreBarredPrivacy, "ignore-barred-privacy", s.IgnoreBarredPrivacy, "name, rather than remove, an invitee who asks for anonymity where it is barred")
	fs.IntVar(&s.MaxSessions, "max-sessions", s.MaxSessions, "sessions at once; a tenth is kept for Resource-Priority")
	fs.IntVar(&s.MaxAdHoc, "max-ad-hoc", s.MaxAdHoc, "users in an ad hoc session, the caller included")
	fs.IntVar(&s.MaxNesting, "max-nesting", s.MaxNesting, "depth of groups inside an invited group")

	alive := &s.StillAlive
	fs.DurationVar(&alive.Probe, "still-alive-probe", alive.Probe, "how often the dispatcher is probed")
	fs.DurationVar(&alive.Unresponsive, "still-alive-unresponsive", alive.Unresponsive, "silence after which the dispatcher shows as unresponsive")
	fs.DurationVar(&alive.Gone, "still-alive-gone", alive.Gone, "silence after which the dispatcher's sessions are released")
	fs.DurationVar(&alive.CannotHear, "still-alive-cannot-hear", alive.CannotHear, "how long a dispatcher's sound may stay blocked")
	fs.DurationVar(&alive.MemberGone, "still-alive-member-gone", alive.MemberGone, "silence after which anyone else is dropped")

	floor := &s.Floor
	fs.DurationVar(&floor.EndOfRTP, "end-of-rtp", floor.EndOfRTP, "T1: silence after which a talker loses the floor")
	fs.DurationVar(&floor.TalkLimit, "talk-limit", floor.TalkLimit, "T2: the longest burst; 0 is unlimited")
	fs.DurationVar(&floor.Grace, "revoke-grace", floor.Grace, "T3: time to finish after the talk limit")
	fs.DurationVar(&floor.Preemption, "preemption-grace", floor.Preemption, "T3: time to finish when pre-empted")
	fs.DurationVar(&floor.RetryAfter, "retry-after", floor.RetryAfter, "T9: the wait after reaching the talk limit")

	policy := &s.Policy
	fs.BoolVar(&policy.AutoRelease, "auto-release", policy.AutoRelease, "end a pre-arranged session when its originator leaves")
	fs.BoolVar(&policy.SessionRelease, "session-release", policy.SessionRelease, "a release request removes everyone else too")
	fs.Var(Choice{&policy.AnyoneReleases, "privileged", "anyone"}, "release-right", "whose request counts for session-release: privileged or anyone")
	fs.Var(Seconds{&policy.MaxLength}, "session-max-length", "the longest session; 0 is unlimited")
	fs.IntVar(&policy.RemainingParticipants, "number-of-remaining-participants", policy.RemainingParticipants, "0 or 1: the count at which a pre-arranged, ad hoc or sub-group session ends")
	fs.BoolVar(&policy.ReleaseWhenSpeechInactive, "release-when-speech-inactive", policy.ReleaseWhenSpeechInactive, "end a session when its speech floor is inactive, not only when all floors are")
	fs.Var(Seconds{&policy.Inactivity}, "inactivity", "T4: idle time that ends a session other than chat or dispatch; 0 is never")

	content := &s.Content
	fs.Var(list{&content.Types}, "content-types", "media `types` that an invitation may carry, with commas between")
	fs.IntVar(&content.MaxSize, "content-max-size", content.MaxSize, "`bytes` that an invitation may carry")
	fs.BoolVar(&content.Strip, "content-strip", content.Strip, "drop content that is barred or too large, rather than refuse the call")
	fs.BoolVar(&content.StripSubject, "strip-subject", content.StripSubject, "keep Subject from invitees")
	fs.BoolVar(&content.StripInfo, "strip-info", content.StripInfo, "keep Alert-Info and Call-Info from invitees")
}

// envName is a setting's environment variable.
func envName(setting string) string {
	return "TALKBURST_" + strings.ToUpper(strings.ReplaceAll(setting, "-", "_"))
}
