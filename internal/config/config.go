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
	HTTP, HTTPS  string
	Certificates Certificates
	Log          Log
	// Warnings are about settings that were accepted, but may not do what was meant. Load fills them in.
	Warnings []Warning

	unitlessAge string // keep-recordings as it was given, if it lacks a unit
}

// Warning says what is doubtful about a setting, and how to mend it.
type Warning struct {
	Text, Mend string
}

// Define adds the settings to fs. The values in c are their defaults.
func (c *Config) Define(fs *flag.FlagSet) {
	fs.StringVar(&c.Data, "data", c.Data, "`folder` for the database")
	fs.StringVar(&c.HTTP, "http", c.HTTP, "`address` for the pages and the WebSocket")
	fs.StringVar(&c.HTTPS, "https", c.HTTPS, "`address` for the pages over TLS, self-signed unless a certificate is set; there is none if only http is set")
	eachItem(fs, "http-trusted", "`addresses` or networks of reverse proxies whose X-Forwarded headers are believed", addPrefix(&c.TrustedProxies))
	fs.StringVar(&c.SIP.Addr, "sip", c.SIP.Addr, "`address` for SIP, on UDP and TCP")
	fs.StringVar(&c.Media, "media", c.Media, "`address` for all browsers' sound, on UDP and TCP")
	fs.Var(ip{&c.MediaAdvertise}, "media-advertise", "public IP `address` whose media port is forwarded here, for browsers beyond a NAT (default: advertise)")
	fs.StringVar(&c.TURN.Addr, "turn", c.TURN.Addr, "`address` for TURN on UDP and TCP, such as :3478, for browsers that cannot reach the media port")
	fs.StringVar(&c.TURN.TLSAddr, "turn-tls", c.TURN.TLSAddr, "`address` for TURN over TLS, such as :5349; needs a certificate that browsers trust")
	fs.StringVar(&c.TURN.Host, "turn-host", c.TURN.Host, "`name` under which browsers reach TURN (default: that of the pages)")
	fs.Var(age{Seconds{&c.Recordings.Age}, &c.unitlessAge}, "keep-recordings", "how long recordings are kept, with a unit, as in 30d or 12h; 0 is for ever")
	fs.Var(megabytes{&c.Recordings.Bytes}, "keep-recordings-mb", "`megabytes` of recordings kept; 0 is unlimited")
	c.defineSIP(fs)
	c.defineTLS(fs)
	c.defineOIDC(fs)
	c.Log.define(fs)

	s := &c.Settings
	fs.StringVar(&s.Domain, "domain", s.Domain, "SIP `domain` and digest realm (default: the data folder's, at first poc.example)")
	fs.Var(Seconds{&s.AnswerTimeout}, "answer-timeout", "how long an invitation rings")
	fs.BoolVar(&s.IgnoreBarredPrivacy, "ignore-barred-privacy", s.IgnoreBarredPrivacy, "name, rather than remove, an invitee who asks for anonymity where it is barred")
	fs.IntVar(&s.MaxSessions, "max-sessions", s.MaxSessions, "sessions at once; a tenth is kept for Resource-Priority")
	fs.IntVar(&s.MaxAdHoc, "max-ad-hoc", s.MaxAdHoc, "users in an ad hoc session, the caller included")
	fs.IntVar(&s.MaxNesting, "max-nesting", s.MaxNesting, "depth of groups inside an invited group")

	alive := &s.StillAlive
	fs.Var(Seconds{&alive.Probe}, "still-alive-probe", "how often the dispatcher is probed")
	fs.Var(Seconds{&alive.Unresponsive}, "still-alive-unresponsive", "silence after which the dispatcher shows as unresponsive")
	fs.Var(Seconds{&alive.Gone}, "still-alive-gone", "silence after which the dispatcher's sessions are released")
	fs.Var(Seconds{&alive.CannotHear}, "still-alive-cannot-hear", "how long a dispatcher's sound may stay blocked")
	fs.Var(Seconds{&alive.MemberGone}, "still-alive-member-gone", "silence after which anyone else is dropped")

	floor := &s.Floor
	fs.Var(Seconds{&floor.EndOfRTP}, "end-of-rtp", "T1: silence after which a talker loses the floor")
	fs.Var(Seconds{&floor.TalkLimit}, "talk-limit", "T2: the longest burst; 0 is unlimited")
	fs.Var(Seconds{&floor.Grace}, "revoke-grace", "T3: time to finish after the talk limit")
	fs.Var(Seconds{&floor.Preemption}, "preemption-grace", "T3: time to finish when pre-empted")
	fs.Var(Seconds{&floor.RetryAfter}, "retry-after", "T9: the wait after reaching the talk limit")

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

func (c *Config) defineOIDC(fs *flag.FlagSet) {
	o := &c.OIDC
	fs.StringVar(&o.Issuer, "oidc-issuer", o.Issuer, "`URL` of an OpenID Connect provider at which users may sign in")
	fs.StringVar(&o.ClientID, "oidc-client-id", o.ClientID, "this server's `id` at the provider")
	fs.StringVar(&o.ClientSecret, "oidc-client-secret", o.ClientSecret, "this server's `secret` at the provider; give it in the file or the environment, as anyone can read a flag")
	fs.StringVar(&o.Callback, "oidc-callback", o.Callback, "`URL` of /oidc/callback, if a proxy puts the pages under a path")
	fs.Var(list{&o.Scopes}, "oidc-scopes", "`scopes` to ask the provider for, beside openid and profile")
	fs.StringVar(&o.UserClaim, "oidc-user-claim", o.UserClaim, "the `claim` with the user's name")
	fs.StringVar(&o.Domain, "oidc-domain", o.Domain, "the `domain` to take off names such as ann@city.example; names in any other are refused")
	fs.StringVar(&o.RoleClaim, "oidc-role-claim", o.RoleClaim, "the `claim` with the user's roles or groups; a dot leads into an object")
	fs.Var(phrases{list{&o.Admins}}, "oidc-admins", "`values` of oidc-role-claim that make an administrator, with commas between")
	fs.Var(phrases{list{&o.Dispatchers}}, "oidc-dispatchers", "`values` of oidc-role-claim that make a dispatcher")
	fs.Var(phrases{list{&o.Members}}, "oidc-members", "`values` of oidc-role-claim that make a member; * is anyone that the provider signs in")
}

// envName is a setting's environment variable.
func envName(setting string) string {
	return "TALKBURST_" + strings.ToUpper(strings.ReplaceAll(setting, "-", "_"))
}
