package store

import (
	"database/sql"
	"maps"
	"net/netip"

	"github.com/talkburst/talkburst/pocserver"
)

// snapshot is one revision of the directory, kept in memory so that calls and
// SIP authentication never wait for the disk.
type snapshot struct {
	revision  int64
	roster    Roster
	directory *pocserver.Directory
	secrets   map[string][2]string
	stamps    map[string]string
	push      PushSettings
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
	for _, step := range []func(*sql.Tx) error{s.loadUsers, s.loadPeers, s.loadKeys, s.loadWebhooks, s.loadPush} {
		if err := step(tx); err != nil {
			return err
		}
	}
	if err := s.loadGroups(tx, `TRUE`); err != nil {
		return err
	}
	return s.loadMembers(tx, `TRUE`)
}

// withGroups returns the snapshot of a revision that differs only in some groups. The two share all the rest.
func (s *snapshot) withGroups(tx *sql.Tx, revision int64, groups []string) (*snapshot, error) {
	next := *s
	next.revision = revision
	next.roster.Groups = maps.Clone(s.roster.Groups)
	next.directory = &pocserver.Directory{Users: s.directory.Users, Groups: maps.Clone(s.directory.Groups)}
	for _, name := range groups {
		delete(next.roster.Groups, name)
		delete(next.directory.Groups, name)
		if err := next.loadGroups(tx, `name = ?`, name); err != nil {
			return nil, err
		}
		if err := next.loadMembers(tx, `group_name = ?`, name); err != nil {
			return nil, err
		}
	}
	return &next, nil
}

// loadMembers needs the users, and the members' groups, to be loaded.
func (s *snapshot) loadMembers(tx *sql.Tx, where string, args ...any) error {
	var group, user string
	var r pocserver.Rights
	return each(tx, []any{&group, &user, &r.Dispatcher, &r.Anonymous, &r.Invite, &r.Expel, &r.ListenOnly, &r.Priority}, func() {
		s.roster.Groups[group].Members[user] = r
		if !s.roster.Accounts[user].Disabled {
			s.directory.Groups[group].Members[user] = r
		}
	}, `SELECT group_name, user_name, dispatcher, anonymous, invite, expel, listen_only, priority FROM members WHERE `+where, args...)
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

func (s *snapshot) loadGroups(tx *sql.Tx, where string, args ...any) error {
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
		ifnull((SELECT id FROM incidents WHERE group_name = name AND closed IS NULL), '') FROM groups WHERE `+where, args...)
}

func (s *snapshot) loadPeers(tx *sql.Tx) error {
	var p Peer
	var address string
	return each(tx, []any{&p.Domain, &address, &p.Transport}, func() {
		p.Addr, _ = netip.ParseAddrPort(address) // PutPeer wrote it
		s.roster.Peers = append(s.roster.Peers, p)
	}, `SELECT domain, address, transport FROM peers ORDER BY domain`)
}
