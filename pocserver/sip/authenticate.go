package sip

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/digest"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// screen finds out who sent a request outside a dialog, or answers it. Requests
// inside a dialog are vouched for by its secret tags.
func (s *Server) authenticate(m *ua.Message) *ua.Message {
	switch m.Method {
	case "OPTIONS":
		return capabilities()
	case "REGISTER", "INVITE", "REFER", "SUBSCRIBE", "PUBLISH", "MESSAGE":
	case "BYE", "NOTIFY", "UPDATE", "INFO", "PRACK":
		return ua.Response(481)
	default:
		return ua.Response(405, "Allow", allowedMethods)
	}
	if _, ok := s.upstream.groupCalling(m); ok {
		return nil
	}
	if m.User = s.assertedUser(m); m.User == "" {
		source := m.Flow.Addr.Addr()
		name, err := s.realm.Check(time.Now(), source, m.Method, append(m.Lines("Authorization"), m.Lines("Proxy-Authorization")...))
		switch {
		case errors.Is(err, digest.ErrWrong):
			s.complaints.Do(func() { slog.Info("a SIP sign-in failed: wrong user name or secret", "from", source) })
			return s.refusal(403, 0, "Wrong user name or secret.")
		case errors.Is(err, digest.ErrThrottled):
			return s.refusal(503, 0, "Too many failed attempts.").With("Retry-After", "60")
		case err != nil:
			return s.challenge(m, errors.Is(err, digest.ErrStale))
		}
		m.User = name
	}
	claimed := m.Address("From").URI
	if m.Method == "REGISTER" {
		claimed = m.Address("To").URI
	} else if claimed.Host == anonymousHost || s.assertedUser(m) != "" {
		return nil
	}
	if s.nameIn(claimed) != m.User {
		return s.refusal(403, 0, "The address is not that of the user who signed in.")
	}
	return nil
}

func capabilities() *ua.Message {
	return ua.Response(200, "Allow", allowedMethods, "Supported", supportedExtensions, "Allow-Events", "conference, refer, poc-settings",
		"Accept", body.TypeSDP+", "+body.TypeList+", multipart/mixed, text/plain")
}

func (s *Server) challenge(m *ua.Message, stale bool) *ua.Message {
	response := ua.Response(401)
	for _, algorithm := range s.config.Digest {
		// baresip gives up on a 401 that has any challenge it cannot answer.
		if algorithm == "MD5" || len(s.config.Digest) == 1 || !strings.HasPrefix(m.Get("User-Agent"), "baresip") {
			response.With("WWW-Authenticate", s.realm.Challenge(time.Now(), m.Flow.Addr.Addr(), algorithm, stale))
		}
	}
	return response
}

// assertedUser returns the user that a trusted peer vouches for (RFC 3325), or "".
// The peer's domain may differ from ours: the user part names the user.
func (s *Server) assertedUser(m *ua.Message) string {
	if !s.trusts(m.Flow.Addr.Addr()) {
		return ""
	}
	for _, value := range m.List("P-Asserted-Identity") {
		if user, ok := s.core.Directory().Users[s.nameIn(header.ParseAddress(value).URI)]; ok {
			return user.Name
		}
	}
	return ""
}

func (s *Server) trusts(peer netip.Addr) bool {
	return slices.ContainsFunc(s.config.Trusted, func(p netip.Prefix) bool { return p.Contains(peer) })
}

// credential is what a registration or a call was let in on.
type credential struct {
	user   string
	secret string // its digest; empty if a peer vouched
}

func (s *Server) credentialOf(m *ua.Message) credential {
	if s.assertedUser(m) != "" {
		return credential{user: m.User}
	}
	secret, _, _ := s.secrets.SIPSecret(m.User)
	return credential{m.User, secret}
}

func (s *Server) credentialValid(c credential) bool {
	_, known := s.core.Directory().Users[c.user]
	secret, _, _ := s.secrets.SIPSecret(c.user)
	return known && (c.secret == "" || c.secret == secret)
}

// supports answers 420 to a request that requires an extension we lack.
func supports(in *ua.Incoming) bool {
	// Without provisional responses of ours to acknowledge, 100rel is met.
	known := strings.Split(supportedExtensions+", 100rel, pref, answermode", ", ")
	lacking := slices.DeleteFunc(in.List("Require"), func(tag string) bool { return slices.Contains(known, strings.ToLower(tag)) })
	if len(lacking) > 0 {
		in.Reply(ua.Response(420, "Unsupported", strings.Join(lacking, ", ")))
	}
	return len(lacking) == 0
}
