package store

import (
	"context"
	"database/sql"
	"log/slog"
	"net/netip"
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

// snapshot is one revision of the directory, kept in memory so that calls and
// SIP authentication never wait for the disk.
type snapshot struct {
	revision  int64
	roster    Roster
	directory *pocserver.Directory
	secrets   map[string][2]string
	stamps    map[string]string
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

func (s *Store) refresh(ctx context.Context) error {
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
		next = &snapshot{revision: revision}
		return next.load(tx)
	})
	if err != nil || next == old {
		return err
	}
	s.snapshot.Store(next)
	defer s.events.ring()
	if s.follower != nil {
		s.follower(next.directory)
	}
	return nil
}

// revisionIn returns the number of edits that a transaction sees.
func revisionIn(tx *sql.Tx) (revision int64, err error) {
	err = tx.QueryRow(`SELECT value FROM meta WHERE key = 'revision'`).Scan(&revision)
	return revision, err
}

func (s *snapshot) load(tx *sql.Tx) error {
	s.roster = Roster{Accounts: make(map[string]Account), Groups: make(map[string]pocserver.Group)}
	s.directory = &pocserver.Directory{Users: make(map[string]pocserver.User), Groups: make(map[string]pocserver.Group)}
	s.secrets = make(map[string][2]string)
	s.stamps = make(map[string]string)
	for _, step := range []func(*sql.Tx) error{s.loadUsers, s.loadGroups, s.loadMembers, s.loadPeers, s.loadKeys, s.loadWebhooks} {
		if err := step(tx); err != nil {
			return err
		}
	}
	return nil
}

// loadMembers comes after loadUsers and loadGroups.
func (s *snapshot) loadMembers(tx *sql.Tx) error {
	var group, user string
	var r pocserver.Rights
	return each(tx, []any{&group, &user, &r.Dispatcher, &r.Anonymous, &r.Invite, &r.Expel, &r.ListenOnly, &r.Priority}, func() {
		s.roster.Groups[group].Members[user] = r
		if !s.roster.Accounts[user].Disabled {
			s.directory.Groups[group].Members[user] = r
		}
	}, `SELECT group_name, user_name, dispatcher, anonymous, invite, expel, listen_only, priority FROM members`)
}

func (s *snapshot) loadUsers(tx *sql.Tx) error {
	var a Account
	var secret [2]string
	var stamp string
	return each(tx, []any{&a.Name, &a.DisplayName, &a.Role, &a.Tel, &a.Keying, &a.ResourcePriority,
		&a.Disabled, &a.Demo, &a.HasPassword, &secret[0], &secret[1], &stamp}, func() {
		a.HasSIPSecret = secret[0] != ""
		s.roster.Accounts[a.Name] = a
		if a.Disabled {
			return
		}
		s.directory.Users[a.Name] = a.User
		s.stamps[a.Name] = stamp
		if a.HasSIPSecret {
			s.secrets[a.Name] = secret
		}
	}, `SELECT name, display_name, role, ifnull(tel, ''), keying, resource_priority,
		disabled, demo, password_hash NOT NULL, ifnull(sip_md5, ''), ifnull(sip_sha256, ''), credential_stamp FROM users`)
}

func (s *snapshot) loadGroups(tx *sql.Tx) error {
	var g pocserver.Group
	p := &g.Policy
	return each(tx, []any{&g.Name, &g.DisplayName, &g.Kind, &g.QoE, &g.FleetHearsFleet, &g.StandbyTakeover, &g.Upstream, &g.Record,
		&p.AutoRelease, &p.SessionRelease, &p.AnyoneReleases, &p.MaxLength, &p.RemainingParticipants,
		&p.ReleaseWhenSpeechInactive, &p.Inactivity, &g.Incident}, func() {
		g.Members = make(map[string]pocserver.Rights)
		s.roster.Groups[g.Name] = g
		g.Members = make(map[string]pocserver.Rights)
		s.directory.Groups[g.Name] = g
	}, `SELECT name, display_name, kind, qoe, fleet_hears_fleet, standby_takeover, upstream, record,
		auto_release, session_release, anyone_releases, max_length * 1000000, remaining_participants,
		release_when_speech_inactive, inactivity * 1000000,
		ifnull((SELECT id FROM incidents WHERE group_name = name AND closed IS NULL), '') FROM groups`)
}

func (s *snapshot) loadPeers(tx *sql.Tx) error {
	var p Peer
	var address string
	return each(tx, []any{&p.Domain, &address, &p.Transport}, func() {
		p.Addr, _ = netip.ParseAddrPort(address) // PutPeer wrote it
		s.roster.Peers = append(s.roster.Peers, p)
	}, `SELECT domain, address, transport FROM peers ORDER BY domain`)
}
