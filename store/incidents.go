package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

var validIncident = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:/#-]{0,63}$`)

// Incident ties a CAD system's id to a chat group, which exists while it is open.
type Incident struct {
	ID, Group, Title string
	Anonymous        bool // whether units that are added may take an alias
	Opened, Closed   time.Time
}

// PutIncident opens an incident, or changes one that is open. g is its group,
// without a name: an incident always keeps the same, so that its timeline goes on if it is opened again.
func (e *Edit) PutIncident(i Incident, g pocserver.Group) error {
	_, err := e.putIncident(i, g)
	return err
}

// putIncident returns the name that the store has chosen for the incident's group.
func (e *Edit) putIncident(i Incident, g pocserver.Group) (group string, _ error) {
	id := i.ID
	if !validIncident.MatchString(id) {
		return "", invalid("the incident id %q must be 1 to 64 letters, digits or . _ : / # -, starting with a letter or digit", id)
	}
	event := Event{Type: "incident.opened", Time: time.Now()}
	err := e.tx.QueryRow(`SELECT 'incident.changed' FROM incidents WHERE id = ? AND closed IS NULL`, id).Scan(&event.Type)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return "", err
	}
	g.Kind = pocserver.Chat
	err = e.tx.QueryRow(`INSERT INTO incidents VALUES (?1, ?2, ?3, ?4, ?5, NULL)
		ON CONFLICT (id) DO UPDATE SET title = ?3, anonymous = ?4, closed = NULL RETURNING group_name`,
		id, "incident-"+NewSecret(10), g.DisplayName, i.Anonymous, event.Time.UnixMilli()).Scan(&g.Name)
	if err != nil {
		return "", err
	}
	if err := e.PutGroup(g); err != nil {
		return "", err
	}
	// No other group has ever had this name, so all of the log under it is the incident's.
	if _, err := e.tx.Exec(`UPDATE groups SET after_entry = 0 WHERE name = ?`, g.Name); err != nil {
		return "", err
	}
	event.Group = g.Name
	return g.Name, writeEvent(e.tx, event)
}

// closeIncident comes before the deletion of a group, which may be an incident's.
func (e *Edit) closeIncident(group string) error {
	now := time.Now()
	err := e.changeOne("incident", group, `UPDATE incidents SET closed = ? WHERE group_name = ? AND closed IS NULL`, now.UnixMilli(), group)
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if _, err := e.tx.Exec(`INSERT INTO former_members (group_name, user_name, created, after_entry)
		SELECT group_name, user_name, created, after_entry FROM members WHERE group_name = ?`, group); err != nil {
		return err
	}
	return writeEvent(e.tx, Event{Type: "incident.closed", Time: now, Group: group})
}

// Incident returns an incident, open or closed.
func (s *Store) Incident(ctx context.Context, id string) (Incident, error) {
	found, err := s.incidents(ctx, `id = ?`, id)
	if err == nil && len(found) == 0 {
		err = fmt.Errorf("incident %q %w", id, ErrNotFound)
	}
	if err != nil {
		return Incident{}, err
	}
	return found[0], nil
}

// Incidents returns the incidents opened before the one with an id, or the latest, newest first.
func (s *Store) Incidents(ctx context.Context, before string, onlyOpen bool, limit int) ([]Incident, error) {
	return s.incidents(ctx, `(?1 = '' OR rowid < (SELECT rowid FROM incidents WHERE id = ?1))
		AND NOT (?2 AND closed NOT NULL) ORDER BY rowid DESC LIMIT ?3`, before, onlyOpen, page(limit))
}

func (s *Store) incidents(ctx context.Context, where string, args ...any) (found []Incident, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var i Incident
		columns := []any{&i.ID, &i.Group, &i.Title, &i.Anonymous, instant{&i.Opened}, instant{&i.Closed}}
		return each(tx, columns, func() { found = append(found, i) },
			`SELECT id, group_name, title, anonymous, opened, closed FROM incidents WHERE `+where, args...)
	})
	return found, err
}
