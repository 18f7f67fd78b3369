package store

import (
	"context"
	"database/sql"
	"log/slog"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// followInterval is how soon an edit by another process takes effect.
const followInterval = 500 * time.Millisecond

// Account is a user, with what only the store knows about them.
type Account struct {
	pocserver.User
	Disabled bool // kept, with their memberships, but unable to sign in or be called
	Demo     bool // made by the demo, which may therefore reset its password
	// HasPassword and HasSIPSecret are ignored when an account is written.
	HasPassword, HasSIPSecret bool
}

// Roster is every account and group, by name, and the other systems that the server knows.
type Roster struct {
	Accounts map[string]Account
	Groups   map[string]pocserver.Group
	Peers    []Peer
	Keys     []Key
	Webhooks []Webhook
}

// Roster returns all accounts and groups, which must not be changed.
func (s *Store) Roster() Roster { return s.snapshot.Load().roster }

// Directory returns the users who are not disabled, and the groups.
func (s *Store) Directory() *pocserver.Directory { return s.snapshot.Load().directory }

// CredentialStamps returns a value for each user who is not disabled, which changes whenever one of
// their sign-ins or minted tokens is revoked. Only a user with a new stamp can have lost a credential.
// The map must not be changed.
func (s *Store) CredentialStamps() map[string]string { return s.snapshot.Load().stamps }

// Follow calls f with the directory now, and again after every edit or revoked
// sign-in, until stop is called. An edit through this Store returns only after f.
func (s *Store) Follow(f func(*pocserver.Directory)) (stop func()) {
	s.refreshing.Lock()
	s.follower = f
	f(s.Directory())
	s.refreshing.Unlock()

	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		tick := time.Tick(followInterval)
		failing := false
		for {
			select {
			case <-ctx.Done():
				return
			case <-tick:
			}
			err := s.refresh(context.WithoutCancel(ctx))
			if err != nil && !failing {
				slog.Error("cannot read the directory; the last one read stays in force", "error", err)
			}
			failing = err != nil
		}
	}()
	return func() {
		cancel()
		<-done
		s.refreshing.Lock()
		defer s.refreshing.Unlock()
		s.follower = nil
	}
}

// refresh puts the stored directory in force, if it is not already.
func (s *Store) refresh(ctx context.Context) error { return s.refreshAfter(ctx, groupsEdited{}) }

// groupsEdited says that the edit which made a revision changed nothing but those groups. Zero says nothing.
type groupsEdited struct {
	revision int64
	groups   []string
}

// refreshAfter reads only the edited groups, if their edit is the only one that it has not seen.
func (s *Store) refreshAfter(ctx context.Context, edited groupsEdited) error {
	s.refreshing.Lock()
	defer s.refreshing.Unlock()
	old := s.snapshot.Load()
	next := old
	err := transact(ctx, s.readers, func(tx *sql.Tx) error {
		revision, err := revisionIn(tx)
		if err != nil {
			return err
		}
		if old != nil && old.revision == revision {
			return nil
		}
		if old != nil && revision == old.revision+1 && revision == edited.revision {
			next, err = old.withGroups(tx, revision, edited.groups)
			return err
		}
		next = &snapshot{revision: revision}
		return next.load(tx)
	})
	if err != nil || next == old {
		return err
	}
	s.snapshot.Store(next)
	defer s.events.notify()
	if s.follower != nil {
		s.follower(next.directory)
	}
	return nil
}
