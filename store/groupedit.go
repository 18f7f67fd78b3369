package store

import (
	"context"

	"github.com/talkburst/talkburst/pocserver"
)

// GroupEdit is an Edit that can change nothing but groups.
type GroupEdit interface {
	PutGroup(pocserver.Group) error
	DeleteGroup(name string) error
	PutIncident(Incident, pocserver.Group) error
}

// EditGroups is EditRoster for changes to groups alone, and f must not change the roster.
// It reads only the groups that f changes, so it takes no longer in a large directory.
func (s *Store) EditGroups(ctx context.Context, f func(GroupEdit, Roster) error) error {
	var edit groupEdit
	revision, err := s.commit(ctx, func(e *Edit) error {
		roster, err := s.sharedRoster(e)
		if err != nil {
			return err
		}
		edit = groupEdit{edit: e}
		return f(&edit, roster)
	})
	if err != nil {
		return err
	}
	return s.refreshAfter(context.WithoutCancel(ctx), groupsEdited{revision, edit.changed})
}

// sharedRoster returns the roster at the start of an edit: the one in memory, unless that is behind.
func (s *Store) sharedRoster(e *Edit) (Roster, error) {
	revision, err := revisionIn(e.tx)
	if err != nil {
		return Roster{}, err
	}
	if current := s.snapshot.Load(); current.revision == revision {
		return current.roster, nil
	}
	return e.Roster()
}

// groupEdit notes which groups an edit changes.
type groupEdit struct {
	edit    *Edit
	changed []string
}

func (e *groupEdit) PutGroup(g pocserver.Group) error {
	e.changed = append(e.changed, g.Name)
	return e.edit.PutGroup(g)
}

func (e *groupEdit) DeleteGroup(name string) error {
	e.changed = append(e.changed, name)
	return e.edit.DeleteGroup(name)
}

func (e *groupEdit) PutIncident(i Incident, g pocserver.Group) error {
	name, err := e.edit.putIncident(i, g)
	if err != nil {
		return err
	}
	e.changed = append(e.changed, name)
	return nil
}
