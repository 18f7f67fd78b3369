package sip

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver/sip/internal/digest"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// authenticate finds out who sent a request outside a dialog, and sets m.User.
// It returns nil to let the request in, or else the response to it.
//
// A request inside a dialog does not come here: the dialog's secret tags vouch for it.
func (s *Server) authenticate(m *ua.Message) *ua.Message {
	switch m.Method {
	case "OPTIONS":
		return capabilities()
	case "REGISTER", "INVITE", "REFER", "SUBSCRIBE", "PUBLISH", "MESSAGE": // these need a user
	case "BYE", "NOTIFY", "UPDATE", "INFO", "PRACK": // these need a dialog
		return ua.Response(481)
	default:
		return ua.Response(405, "Allow", allowedMethods)
	}
	if _, fromUpstream := s.upstream.invitingGroup(m); fromUpstream {
		return nil
	}
	m.User = s.assertedUser(m)
	asserted := m.User != ""
	if !asserted {
		if refusal := s.checkDigest(m); refusal != nil {
			return refusal
		}
	}

	// A user may register only their own address, and may call only under it or anonymously.
	if m.Method == "REGISTER" {
		return s.checkOwnAddress(m, "To")
	}
	if asserted || m.Address("From").URI.Host == anonymousHost {
		return nil
	}
	return s.checkOwnAddress(m, "From")
}

// checkDigest sets m.User if the request's credentials are right. If not, it returns a challenge or a refusal.
func (s *Server) checkDigest(m *ua.Message) *ua.Message {
	source := m.Flow.Addr.Addr()
	credentials := append(m.Lines("Authorization"), m.Lines("Proxy-Authorization")...)
	user, err := s.realm.Check(time.Now(), source, m.Method, credentials)
	switch {
	case errors.Is(err, digest.ErrWrong):
		s.failureLog.Do(func() { slog.Info("a SIP sign-in failed: wrong user name or secret", "from", source) })
		return s.refusal(403, "Wrong user name or secret.")
	case errors.Is(err, digest.ErrThrottled):
		return s.refusal(503, "Too many failed attempts.").With("Retry-After", "60")
	case err != nil:
		return s.challenge(m, errors.Is(err, digest.ErrStale))
	}
	m.User = user
	return nil
}

// checkOwnAddress returns a refusal unless the named header has the address of m.User.
func (s *Server) checkOwnAddress(m *ua.Message, headerName string) *ua.Message {
	if s.nameIn(m.Address(headerName).URI) != m.User {
		return s.refusal(403, "The address is not that of the user who signed in.")
	}
	return nil
}

func (s *Server) challenge(m *ua.Message, stale bool) *ua.Message {
	// baresip gives up on a 401 that has any challenge it cannot answer.
	onlyMD5 := len(s.config.Digest) > 1 && strings.HasPrefix(m.Get("User-Agent"), "baresip")
	response := ua.Response(401)
	for _, algorithm := range s.config.Digest {
		if onlyMD5 && algorithm != "MD5" {
			continue
		}
		response.With("WWW-Authenticate", s.realm.Challenge(time.Now(), m.Flow.Addr.Addr(), algorithm, stale))
	}
	return response
}

// assertedUser returns the user that a trusted peer vouches for (RFC 3325), or "".
// The peer's domain may differ from ours, so only the user part of the address counts.
func (s *Server) assertedUser(m *ua.Message) string {
	if !s.trusts(m.Flow.Addr.Addr()) {
		return ""
	}
	for _, value := range m.List("P-Asserted-Identity") {
		name := s.nameIn(header.ParseAddress(value).URI)
		if user, ok := s.core.Directory().Users[name]; ok {
			return user.Name
		}
	}
	return ""
}

func (s *Server) trusts(peer netip.Addr) bool {
	return slices.ContainsFunc(s.config.Trusted, func(p netip.Prefix) bool { return p.Contains(peer) })
}

// credential is what let a registration or a call in. It is checked again when the directory changes.
type credential struct {
	user   string
	secret string // the hash of the user's secret; empty if a peer vouched for the user
}

// credentialOf returns the credential of a request that authenticate has let in.
func (s *Server) credentialOf(m *ua.Message) credential {
	if s.assertedUser(m) != "" {
		return credential{user: m.User}
	}
	secret, _, _ := s.secrets.SIPSecret(m.User)
	return credential{user: m.User, secret: secret}
}

// credentialValid reports whether the user still exists, and still has the secret that they signed in with.
func (s *Server) credentialValid(c credential) bool {
	if _, exists := s.core.Directory().Users[c.user]; !exists {
		return false
	}
	if c.secret == "" {
		return true
	}
	secret, _, _ := s.secrets.SIPSecret(c.user)
	return secret == c.secret
}
