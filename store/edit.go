package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/talkburst/talkburst/pocserver"
)

// Edit is a set of changes that is stored whole or not at all.
type Edit struct {
	tx *sql.Tx
}

// Edit stores the changes that f makes, unless it returns an error.
func (s *Store) Edit(ctx context.Context, f func(*Edit) error) error {
	if _, err := s.commit(ctx, f); err != nil {
		return err
	}
	return s.refresh(context.WithoutCancel(ctx))
}

// commit runs f in a transaction, and returns the revision that it has made.
func (s *Store) commit(ctx context.Context, f func(*Edit) error) (revision int64, err error) {
	err = transact(ctx, s.writer, func(tx *sql.Tx) error {
		if err := f(&Edit{tx: tx}); err != nil {
			return err
		}
		return tx.QueryRow(`UPDATE meta SET value = value + 1 WHERE key = 'revision' RETURNING value`).Scan(&revision)
	})
	return revision, err
}

// EditRoster is Edit for changes that depend on what is stored.
func (s *Store) EditRoster(ctx context.Context, f func(*Edit, Roster) error) error {
	return s.Edit(ctx, func(e *Edit) error {
		roster, err := e.Roster()
		if err != nil {
			return err
		}
		return f(e, roster)
	})
}

// Roster returns the accounts and groups as this edit sees them, for it to change freely.
func (e *Edit) Roster() (Roster, error) {
	var s snapshot
	err := s.load(e.tx)
	return s.roster, err
}

// PutAccount adds an account, or replaces one while keeping its credentials and
// memberships. A change of role between member and dispatcher gives or takes
// the dispatcher's right in all of the user's dispatch groups.
func (e *Edit) PutAccount(a Account) error {
	if err := checkUser(a.User); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT name FROM groups WHERE name = ?`, "%q is the name of a group", a.Name); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT name FROM users WHERE tel = ? AND name != ?`, "%q has that telephone number", a.Tel, a.Name); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT user_name FROM emergencies
		WHERE user_name = ?1 AND cleared IS NULL AND ?1 NOT IN (SELECT name FROM users)`,
		"a deleted user named %q has an emergency, which a dispatcher must clear first", a.Name); err != nil {
		return err
	}
	_, err := e.tx.Exec(`UPDATE members SET dispatcher = (?2 = 'dispatcher')
		WHERE user_name = ?1 AND group_name IN (SELECT name FROM groups WHERE kind = 'dispatch')
		AND ?2 != 'admin' AND ?2 != (SELECT role FROM users WHERE name = ?1)`, a.Name, a.Role)
	if err != nil {
		return err
	}
	now, err := beginningNow(e.tx)
	if err != nil {
		return err
	}
	_, err = e.tx.Exec(`INSERT INTO users (name, display_name, role, tel, keying, resource_priority, disabled, demo, created, after_entry)
		VALUES (?1, ?2, ?3, nullif(?4, ''), ?5, ?6, ?7, ?8, ?9, ?10) ON CONFLICT (name) DO UPDATE SET
		(display_name, role, tel, keying, resource_priority, disabled, demo) = (?2, ?3, nullif(?4, ''), ?5, ?6, ?7, ?8)`,
		a.Name, a.DisplayName, a.Role, a.Tel, a.Keying, a.ResourcePriority, a.Disabled, a.Demo, now.created, now.afterEntry)
	if err != nil || !a.Disabled {
		return err
	}
	_, err = e.tx.Exec(`DELETE FROM tokens WHERE user_name = ?`, a.Name)
	return err
}

// DeleteAccount removes a user. History and the audit log keep their name.
// It refuses while the user has an emergency.
func (e *Edit) DeleteAccount(name string) error {
	if err := e.refuseIf(`SELECT user_name FROM emergencies WHERE user_name = ? AND cleared IS NULL`,
		"%q has an emergency, which a dispatcher must clear first", name); err != nil {
		return err
	}
	return e.changeOne("user", name, `DELETE FROM users WHERE name = ?`, name)
}

// PutGroup adds or replaces a group, with its members.
func (e *Edit) PutGroup(g pocserver.Group) error {
	if err := checkGroup(g); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT name FROM users WHERE name = ?`, "%q is the name of a user", g.Name); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT id FROM incidents WHERE group_name = ? AND (closed NOT NULL OR ? != 'chat' OR ? != '')`,
		"that name belongs to incident %q, whose group is a local chat group for as long as it is open",
		g.Name, g.Kind, g.Upstream); err != nil {
		return err
	}
	now, err := beginningNow(e.tx)
	if err != nil {
		return err
	}
	p := g.Policy
	_, err = e.tx.Exec(`INSERT INTO groups (name, display_name, kind, qoe, fleet_hears_fleet, standby_takeover, upstream,
			auto_release, session_release, anyone_releases, max_length, remaining_participants,
			release_when_speech_inactive, inactivity, record,
			created, after_entry)
		VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11 / 1000000, ?12, ?13, ?14 / 1000000, ?15,
			iif(?1 IN (SELECT name FROM former_groups), ?16, 0), ?17)
		ON CONFLICT (name) DO UPDATE SET (display_name, kind, qoe, fleet_hears_fleet, standby_takeover, upstream,
			auto_release, session_release, anyone_releases, max_length, remaining_participants,
			release_when_speech_inactive, inactivity, record)
		= (?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11 / 1000000, ?12, ?13, ?14 / 1000000, ?15)`,
		g.Name, g.DisplayName, g.Kind, g.QoE, g.FleetHearsFleet, g.StandbyTakeover, g.Upstream,
		p.AutoRelease, p.SessionRelease, p.AnyoneReleases, p.MaxLength, p.RemainingParticipants,
		p.ReleaseWhenSpeechInactive, p.Inactivity, g.Record,
		now.created, now.afterEntry)
	if err != nil {
		return err
	}
	return e.putMembers(g, now)
}

// putMembers replaces a group's members. Those who stay keep their beginning.
func (e *Edit) putMembers(g pocserver.Group, now beginning) error {
	beginnings, err := memberBeginnings(e.tx, g.Name)
	if err != nil {
		return err
	}
	if _, err := e.tx.Exec(`DELETE FROM members WHERE group_name = ?`, g.Name); err != nil {
		return err
	}
	if _, err := e.tx.Exec(`DELETE FROM former_members WHERE group_name = ?`, g.Name); err != nil {
		return err
	}
	for user, r := range g.Members {
		began, stays := beginnings[user]
		if !stays {
			began = now
		}
		err := e.changeOne("user", user, `INSERT INTO members
			(group_name, user_name, dispatcher, anonymous, invite, expel, listen_only, priority, created, after_entry)
			SELECT ?, name, ?, ?, ?, ?, ?, ?, ?, ? FROM users WHERE name = ?`,
			g.Name, r.Dispatcher, r.Anonymous, r.Invite, r.Expel, r.ListenOnly, r.Priority, began.created, began.afterEntry, user)
		if err != nil {
			return err
		}
	}
	_, err = e.tx.Exec(`DELETE FROM places WHERE group_name = ?1
		AND user_name NOT IN (SELECT user_name FROM members WHERE group_name = ?1)`, g.Name)
	return err
}

// DeleteGroup removes a group, which ends its sessions and closes its incident.
func (e *Edit) DeleteGroup(name string) error {
	if err := e.refuseIf(`SELECT user_name FROM emergencies WHERE group_name = ? AND cleared IS NULL`,
		"%q has an emergency in that group, which a dispatcher must clear first", name); err != nil {
		return err
	}
	if err := e.closeIncident(name); err != nil {
		return err
	}
	if err := e.removeFromGrants(name); err != nil {
		return err
	}
	_, err := e.tx.Exec(`INSERT OR IGNORE INTO former_groups SELECT ?1 WHERE ?1 NOT IN (SELECT group_name FROM incidents)`, name)
	if err != nil {
		return err
	}
	return e.changeOne("group", name, `DELETE FROM groups WHERE name = ?`, name)
}

// changeOne runs a statement that must find the named thing.
func (e *Edit) changeOne(kind, name, statement string, args ...any) error {
	result, err := e.tx.Exec(statement, args...)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		err = fmt.Errorf("%s %q %w", kind, name, ErrNotFound)
	}
	return err
}

// refuseIf returns a complaint about the name that a query finds, if it finds one.
func (e *Edit) refuseIf(query, complaint string, args ...any) error {
	var name string
	switch err := e.tx.QueryRow(query, args...).Scan(&name); {
	case errors.Is(err, sql.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return invalid(complaint, name)
}

// NewMember returns the rights that a user starts with in a group.
func NewMember(g pocserver.Group, user pocserver.User) pocserver.Rights {
	return pocserver.Rights{Dispatcher: g.Kind == pocserver.Dispatch && user.Role == pocserver.RoleDispatcher}
}
