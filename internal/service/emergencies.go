package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// emergencyCore is what Emergencies needs of the sessions.
type emergencyCore interface {
	directorySource
	SetEmergency(group, user string, raised bool)
	Locate(user string, at pocserver.Position)
	PositionOf(user string) pocserver.Position
}

// emergencyRows is what Emergencies needs of the store.
type emergencyRows interface {
	Emergencies(ctx context.Context) ([]store.Emergency, error)
	AddEmergency(ctx context.Context, group, user string, at pocserver.Position) error
	LocateEmergency(ctx context.Context, user string, at pocserver.Position) error
	MarkAcknowledged(ctx context.Context, id int64, by string, check func(store.Emergency) error) error
	MarkCleared(ctx context.Context, id int64, by string, check func(store.Emergency) error) error
}

// Emergencies is the use cases of emergencies. A member raises one, and a dispatcher
// acknowledges it and then clears it. Until then it is active, and its member has priority on the floor.
type Emergencies struct {
	core   emergencyCore
	rows   emergencyRows
	active *activeEmergencies
}

func newEmergencies(core emergencyCore, rows emergencyRows) *Emergencies {
	return &Emergencies{core: core, rows: rows, active: newActiveEmergencies(core, rows)}
}

func (e *Emergencies) close() { e.active.close() }

// Reload reads the stored emergencies, and tells the sessions and the subscribers of any change.
func (e *Emergencies) Reload(ctx context.Context) error { return e.active.reload(ctx) }

// Subscribe has f called after each change of the active emergencies. f must not block.
func (e *Emergencies) Subscribe(f func()) { e.active.subscribe(f) }

// Raised is an emergency that has priority, but is not stored yet.
type Raised struct {
	emergencies *Emergencies
	member      member
}

// Raise gives a member priority at once, so that their next press can take the floor.
// It does not wait for the disk: the caller must go on to call Store. at may be zero.
func (e *Emergencies) Raise(a Actor, group string, at pocserver.Position) (Raised, error) {
	if err := a.May(RaiseEmergency); err != nil {
		return Raised{}, err
	}
	if !a.Covers(group) {
		return Raised{}, ErrNotGranted
	}
	if _, isMember := e.core.Directory().Groups[group].Members[a.name]; !isMember {
		return Raised{}, pocserver.ErrNotMember
	}
	m := member{group: group, user: a.name}
	e.active.addPending(m)
	if !at.Time.IsZero() {
		e.core.Locate(a.name, at)
	}
	return Raised{e, m}, nil
}

// Store stores the emergency, even if ctx ends. If it cannot, it returns ErrNotStored, and
// dispatchers see the emergency all the same. The member's device must then raise it again.
func (r Raised) Store(ctx context.Context) error {
	e, m := r.emergencies, r.member
	at := e.core.PositionOf(m.user)
	if err := e.store(context.WithoutCancel(ctx), m, at); err != nil {
		slog.Error("cannot store an emergency", "group", m.group, "user", m.user, "error", err)
		e.active.showUnstored(m, at)
		return ErrNotStored
	}
	return nil
}

func (e *Emergencies) store(ctx context.Context, m member, at pocserver.Position) error {
	if err := e.rows.AddEmergency(ctx, m.group, m.user, at); err != nil {
		return err
	}
	// A position that came meanwhile found no row to go on.
	if latest := e.core.PositionOf(m.user); latest != at {
		if err := e.rows.LocateEmergency(ctx, m.user, latest); err != nil {
			return err
		}
	}
	if err := e.Reload(ctx); err != nil {
		return err
	}
	e.active.confirm(m)
	return nil
}

// SharePosition says where the actor's user is, and moves their emergencies there. A zero position takes it back.
func (e *Emergencies) SharePosition(ctx context.Context, a Actor, at pocserver.Position) error {
	if err := a.May(SharePosition); err != nil {
		return err
	}
	e.core.Locate(a.name, at)
	if !e.active.hasUser(a.name) {
		return nil
	}
	if err := e.rows.LocateEmergency(ctx, a.name, at); err != nil {
		return err
	}
	return e.Reload(context.WithoutCancel(ctx))
}

// List returns the active emergencies that the actor may see, the stored ones first.
// One that could not be stored has an ID below zero. It does not wait for the disk.
func (e *Emergencies) List(a Actor) ([]store.Emergency, error) {
	if err := a.May(ListEmergencies); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(e.active.list(), func(emergency store.Emergency) bool { return !e.sees(a, emergency) }), nil
}

func (e *Emergencies) sees(a Actor, emergency store.Emergency) bool {
	// A member sees their own only once it is stored, as that is what stops their device repeating it.
	if a.takesPart() && emergency.User == a.name && isStored(emergency) {
		return a.Covers(emergency.Group)
	}
	return e.attends(a, emergency.Group)
}

// attends reports whether a group's emergencies are the actor's to handle. They go to those who oversee it.
// So that none goes unseen, a group with no dispatcher is attended by the pages of every dispatcher and administrator.
func (e *Emergencies) attends(a Actor, group string) bool {
	directory := e.core.Directory()
	if !a.takesPart() {
		return a.oversees(directory, group)
	}
	return a.MayDispatch() && a.Covers(group) && directory.Attends(a.name, group)
}

// Affected reports whether a change of the directory may alter who sees an active emergency, or how.
func (e *Emergencies) Affected(change DirectoryChange) bool {
	// A new role can make anyone attend a group that has no dispatcher. So any user counts.
	return slices.ContainsFunc(e.active.list(), func(emergency store.Emergency) bool {
		return change.Groups[emergency.Group] || len(change.Users) > 0
	})
}

// Acknowledge says that the actor has taken an emergency on, in place of anyone who did so before.
func (e *Emergencies) Acknowledge(ctx context.Context, a Actor, id int64) error {
	if err := a.May(AcknowledgeEmergency); err != nil {
		return err
	}
	if err := e.refuseUnstored(a, id); err != nil {
		return err
	}
	err := e.rows.MarkAcknowledged(ctx, id, a.name, func(emergency store.Emergency) error {
		return e.checkAttends(a, emergency)
	})
	return e.afterMark(ctx, a, id, err)
}

// Clear ends an emergency that has been acknowledged, by the actor or by anyone else.
func (e *Emergencies) Clear(ctx context.Context, a Actor, id int64) error {
	if err := a.May(ClearEmergency); err != nil {
		return err
	}
	if err := e.refuseUnstored(a, id); err != nil {
		return err
	}
	err := e.rows.MarkCleared(ctx, id, a.name, func(emergency store.Emergency) error {
		if err := e.checkAttends(a, emergency); err != nil {
			return err
		}
		if emergency.AcknowledgedBy == "" {
			return store.ErrUnacknowledged
		}
		return nil
	})
	return e.afterMark(ctx, a, id, err)
}

// refuseUnstored says why an emergency that the actor can see has no row to mark.
func (e *Emergencies) refuseUnstored(a Actor, id int64) error {
	for _, emergency := range e.active.list() {
		if emergency.ID == id && !isStored(emergency) && e.attends(a, emergency.Group) {
			return ErrNotStored
		}
	}
	return nil
}

func (e *Emergencies) checkAttends(a Actor, emergency store.Emergency) error {
	if a.takesPart() && !a.Covers(emergency.Group) {
		return ErrNotGranted
	}
	if !e.attends(a, emergency.Group) {
		return notTheirs(a, emergency.ID)
	}
	return nil
}

// afterMark takes the outcome of a change to a row.
func (e *Emergencies) afterMark(ctx context.Context, a Actor, id int64, err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return notTheirs(a, id)
	}
	if err != nil {
		return err
	}
	return e.Reload(context.WithoutCancel(ctx))
}

// notTheirs is the same for an emergency that the actor does not attend as for one that does not exist.
func notTheirs(a Actor, id int64) error {
	if a.takesPart() {
		return pocserver.ErrNotDispatcher
	}
	return notFound("active emergency", fmt.Sprint(id))
}
