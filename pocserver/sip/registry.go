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

// storeWait is how long a 200 waits for the disk. A handset must be able to register even if the disk has failed.
const storeWait = time.Second

// Registry keeps registrations and published settings through a restart.
type Registry interface {
	// Registrations returns the latest state that was kept for each user.
	Registrations() (map[string]string, error)
	// KeepRegistration takes a user's state, or "" for none. It must not block.
	KeepRegistration(user, state string)
	// Sync returns when all that was taken is stored.
	Sync(context.Context) error
}

// storedState is what the Registry keeps for a user. It is stored data, so its JSON may only gain fields.
type storedState struct {
	Bindings []storedBinding `json:"bindings,omitempty"`
	Settings storedSettings  `json:"settings,omitzero"`
}

type storedBinding struct {
	Contact   string         `json:"contact"`
	Secret    string         `json:"secret,omitempty"` // a fingerprint; empty if a peer vouched for the user
	Transport string         `json:"transport"`
	Addr      netip.AddrPort `json:"addr"`
	Listens   netip.AddrPort `json:"listens,omitzero"`
	Pinned    bool           `json:"pinned,omitempty"`
	Path      []string       `json:"path,omitempty"`
	Private   bool           `json:"private,omitempty"`
	Expires   time.Time      `json:"expires"`
}

type storedSettings struct {
	Barred       bool      `json:"barred,omitempty"`
	ManualAnswer bool      `json:"manualAnswer,omitempty"`
	Tag          string    `json:"tag"`
	Expires      time.Time `json:"expires"`
}

// fingerprint is stored in place of a secret, to tell later whether the secret has changed.
func fingerprint(secret string) string {
	if secret == "" {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(secret)))
}

// storeState hands a user's bindings and settings to the registry. It needs s.mu held, so that states arrive in order.
func (s *Server) storeState(user string) {
	var state storedState
	for _, b := range s.bindings[user] {
		state.Bindings = append(state.Bindings, storedBinding{
			Contact:   b.contact,
			Secret:    fingerprint(b.secret),
			Transport: b.flow.Transport,
			Addr:      b.flow.Addr,
			Listens:   b.flow.Listens,
			Pinned:    b.flow.Pinned,
			Path:      b.path,
			Private:   b.private,
			Expires:   b.expires,
		})
	}
	if p := s.settings[user]; time.Now().Before(p.expires) {
		state.Settings = storedSettings{Barred: p.Barred, ManualAnswer: p.ManualAnswer, Tag: p.tag, Expires: p.expires}
	}
	if state.Bindings == nil && state.Settings.Tag == "" {
		s.registry.KeepRegistration(user, "")
		return
	}
	text, _ := json.Marshal(state) // it has only plain values, so this cannot fail
	s.registry.KeepRegistration(user, string(text))
}

// awaitStored waits, for at most storeWait, until all that storeState has handed over is on the disk.
func (s *Server) awaitStored() {
	ctx, cancel := context.WithTimeout(s.agent.Context(), storeWait)
	defer cancel()
	_ = s.registry.Sync(ctx) // the registry reports its own trouble
}

// restore brings back the stored settings and bindings, and returns the bindings. It runs before anything is served.
func (s *Server) restore(states map[string]string) (restored []*binding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for user, text := range states {
		var state storedState
		if err := json.Unmarshal([]byte(text), &state); err != nil {
			slog.Warn("a stored SIP registration is damaged; the handset must register again", "user", user, "error", err)
			continue
		}
		s.settings[user] = publishedSettings{
			Settings: body.Settings{Barred: state.Settings.Barred, ManualAnswer: state.Settings.ManualAnswer},
			tag:      state.Settings.Tag,
			expires:  state.Settings.Expires,
		}
		for _, stored := range state.Bindings {
			if b := s.restoreBinding(user, stored); b != nil {
				s.addBinding(b, time.Until(b.expires))
				restored = append(restored, b)
			}
		}
	}
	return restored
}

// restoreBinding returns nil for a binding that has expired, cannot be reached, or would no longer be let in.
func (s *Server) restoreBinding(user string, stored storedBinding) *binding {
	remaining := time.Until(stored.Expires)
	if remaining <= 0 {
		return nil
	}
	if stored.Transport != ua.UDP && !stored.Listens.IsValid() {
		return nil // only the handset's own connection could reach it, and that has gone
	}
	who := credential{user: user}
	if stored.Secret != "" {
		who.secret, _, _ = s.secrets.SIPSecret(user)
		if fingerprint(who.secret) != stored.Secret {
			return nil
		}
	} else if !s.trusts(stored.Addr.Addr()) {
		return nil
	}
	if !s.credentialValid(who) {
		return nil
	}
	return &binding{
		server:     s,
		credential: who,
		contact:    stored.Contact,
		flow:       ua.Flow{Transport: stored.Transport, Addr: stored.Addr, Listens: stored.Listens, Pinned: stored.Pinned},
		path:       stored.Path,
		private:    stored.Private,
		expires:    time.Now().Add(remaining), // on the timers' clock, which is never set back
	}
}
