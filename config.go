package talkburst

import (
	"errors"
	"log/slog"
	"net/netip"
	"time"

	"github.com/talkburst/talkburst/gateway"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip"
	"github.com/talkburst/talkburst/store"
)

// Config says where a Server listens and how it behaves. Start from DefaultConfig.
type Config struct {
	// Data is the folder for the database. It is made if it is missing.
	Data string
	// SIP says where handsets and other PoC servers reach this one.
	SIP sip.Config
	// Media is the address, for UDP and TCP, that all browsers' WebRTC goes through.
	Media string
	// MediaAdvertise is an address that is forwarded to Media, on the same port, if it is not SIP.Advertise.
	MediaAdvertise netip.Addr
	// TURN is for browsers whose networks let them reach Media in no other way.
	TURN gateway.TURN
	// TrustedProxies are the reverse proxies whose X-Forwarded-For and X-Forwarded-Host are believed.
	TrustedProxies []netip.Prefix
	// OIDC lets users sign in at an OpenID Connect provider.
	OIDC auth.OIDC
	// Recordings says how many recordings are kept.
	Recordings store.Retention
	// Settings governs the calls. With no Domain, the data folder keeps the one it has.
	Settings pocserver.Settings
}

// DefaultConfig returns the configuration of `talkburst serve`.
func DefaultConfig() Config {
	settings := pocserver.DefaultSettings()
	settings.Domain = ""
	return Config{
		Data: "talkburst-data", SIP: sip.Config{Addr: ":5060"}, Media: ":8189",
		OIDC:       auth.OIDC{UserClaim: "preferred_username", RoleClaim: "groups"},
		Recordings: store.Retention{Age: 30 * 24 * time.Hour, Bytes: 2000e6}, Settings: settings,
	}
}

// retention returns the limits on recordings, without an age that must have been meant in another unit than nanoseconds.
func (c Config) retention() store.Retention {
	r := c.Recordings
	if r.Age > 0 && r.Age < time.Millisecond {
		slog.Warn("Recordings.Age needs a unit, as in 30*24*time.Hour; until it has one, no recording is deleted for its age", "age", r.Age)
		r.Age = 0
	}
	return r
}

// Check says what is wrong with a configuration. Start calls it too.
func (c Config) Check() error {
	s := c.Settings
	alive, floor := s.StillAlive, s.Floor
	rising := alive.Probe >= 100*time.Millisecond && alive.Unresponsive > alive.Probe && alive.Gone >= alive.Unresponsive
	switch {
	case !rising || alive.MemberGone < 2*alive.Unresponsive:
		return errors.New("the still-alive times must rise: probe (100ms or more), unresponsive, gone; " +
			"and member-gone must be twice unresponsive or more")
	case min(floor.EndOfRTP, floor.Grace, floor.Preemption, floor.Repeat, alive.CannotHear, s.AnswerTimeout) <= 0:
		return errors.New("the floor timers, cannot-hear and answer-timeout must be above zero")
	case min(floor.TalkLimit, floor.RetryAfter, s.Policy.MaxLength, s.Policy.Inactivity, c.Recordings.Age) < 0:
		return errors.New("a time limit cannot be negative")
	case s.Policy.RemainingParticipants != 0 && s.Policy.RemainingParticipants != 1:
		return errors.New("number-of-remaining-participants must be 0 or 1")
	case c.SIP.TLSAddr != "" && c.SIP.TLS == nil:
		return errors.New("SIP over TLS needs a certificate and its key")
	case c.TURN.TLSAddr != "" && c.TURN.TLS == nil:
		return errors.New("TURN over TLS needs a certificate that browsers trust")
	case s.MaxSessions < 1 || s.MaxAdHoc < 2:
		return errors.New("the limits must allow at least one session of two users")
	}
	return c.OIDC.Check()
}
