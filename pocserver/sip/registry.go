package sip

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// keepWait is how long a 200 waits for the disk. A handset must be able to register even if that has failed.
const keepWait = time.Second

// Registry keeps registrations and published settings through a restart.
type Registry interface {
	// Registrations returns the latest state that was kept for each user.
	Registrations() (map[string]string, error)
	// KeepRegistration takes a user's state, or "" for none. It must not block.
	KeepRegistration(user, state string)
	// Sync returns when all that was taken is stored.
	Sync(context.Context) error
}

// kept is a user's state. It is stored data, so its JSON may only gain fields.
type kept struct {
	Bindings []keptBinding `json:"bindings,omitempty"`
	Settings keptSettings  `json:"settings,omitzero"`
}

type keptBinding struct {
	Contact   string         `json:"contact"`
	Secret    string         `json:"secret,omitempty"` // its fingerprint; empty if a peer vouched
	Transport string         `json:"transport"`
	Addr      netip.AddrPort `json:"addr"`
	Listens   netip.AddrPort `json:"listens,omitzero"`
	Pinned    bool           `json:"pinned,omitempty"`
	Path      []string       `json:"path,omitempty"`
	Private   bool           `json:"private,omitempty"`
	Expires   time.Time      `json:"expires"`
}

type keptSettings struct {
	Barred       bool      `json:"barred,omitempty"`
	ManualAnswer bool      `json:"manualAnswer,omitempty"`
	Tag          string    `json:"tag"`
	Expires      time.Time `json:"expires"`
}

func fingerprint(secret string) string {
	if secret == "" {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(secret)))
}

// keep needs s.mu held, so that states reach the registry in order.
func (s *Server) keep(user string) {
	var k kept
	for _, b := range s.bindings[user] {
		f := b.flow
		k.Bindings = append(k.Bindings, keptBinding{b.contact, fingerprint(b.secret), f.Transport, f.Addr, f.Listens, f.Pinned, b.path, b.private, b.expires})
	}
	if p := s.settings[user]; time.Now().Before(p.expires) {
		k.Settings = keptSettings{p.Barred, p.ManualAnswer, p.tag, p.expires}
	}
	var state []byte
	if k.Bindings != nil || k.Settings.Tag != "" {
		state, _ = json.Marshal(k) // only plain values go in
	}
	s.registry.KeepRegistration(user, string(state))
}

func (s *Server) awaitStored() {
	ctx, cancel := context.WithTimeout(s.agent.Context(), keepWait)
	defer cancel()
	_ = s.registry.Sync(ctx) // the registry reports its own trouble
}

// restore brings back what has not expired, and would still be let in. It runs before anything is served.
func (s *Server) restore(states map[string]string) (restored []*binding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for user, state := range states {
		var k kept
		if err := json.Unmarshal([]byte(state), &k); err != nil {
			slog.Warn("a stored SIP registration is damaged; the handset must register again", "user", user, "error", err)
			continue
		}
		s.settings[user] = publishedSettings{body.Settings{Barred: k.Settings.Barred, ManualAnswer: k.Settings.ManualAnswer}, k.Settings.Tag, k.Settings.Expires}
		for _, was := range k.Bindings {
			b := &binding{
				server: s, credential: credential{user: user}, contact: was.Contact, path: was.Path, private: was.Private,
				expires: time.Now().Add(time.Until(was.Expires)), // by the timers' clock, which is never set back
				flow:    ua.Flow{Transport: was.Transport, Addr: was.Addr, Listens: was.Listens, Pinned: was.Pinned},
			}
			welcome := s.trusts(was.Addr.Addr())
			if was.Secret != "" {
				b.secret, _, _ = s.secrets.SIPSecret(user)
				welcome = fingerprint(b.secret) == was.Secret
			}
			// A handset that only its own connection could reach has gone with that.
			if reachable := was.Transport == ua.UDP || was.Listens.IsValid(); welcome && reachable && s.credentialValid(b.credential) && time.Now().Before(b.expires) {
				s.addBinding(b, time.Until(b.expires))
				restored = append(restored, b)
			}
		}
	}
	return restored
}
