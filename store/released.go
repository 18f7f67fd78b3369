package store

// The methods in this file were released with checks of rights in them, and keep those checks
// for the programs that call them. The server does not call them. Its rules are in
// internal/service, and a new rule goes there.

import (
	"context"
	"errors"

	"github.com/talkburst/talkburst/pocserver"
)

// RaiseEmergency stores a member's emergency. Raised again, it must be acknowledged again.
func (s *Store) RaiseEmergency(ctx context.Context, group, user string, at pocserver.Position) error {
	if _, member := s.Directory().Groups[group].Members[user]; !member {
		return pocserver.ErrNotMember
	}
	return s.AddEmergency(ctx, group, user, at)
}

// AcknowledgeEmergency says that one of the group's dispatchers has taken an emergency on.
func (s *Store) AcknowledgeEmergency(ctx context.Context, actor string, id int64) error {
	return hideUnknownEmergency(s.MarkAcknowledged(ctx, id, actor, func(e Emergency) error {
		return s.checkAttends(actor, e)
	}))
}

// ClearEmergency ends an emergency that has been acknowledged. Only the group's dispatchers may.
func (s *Store) ClearEmergency(ctx context.Context, actor string, id int64) error {
	return hideUnknownEmergency(s.MarkCleared(ctx, id, actor, func(e Emergency) error {
		if err := s.checkAttends(actor, e); err != nil {
			return err
		}
		if e.AcknowledgedBy == "" {
			return ErrUnacknowledged
		}
		return nil
	}))
}

func (s *Store) checkAttends(actor string, e Emergency) error {
	if !s.Directory().Attends(actor, e.Group) {
		return pocserver.ErrNotDispatcher
	}
	return nil
}

func hideUnknownEmergency(err error) error {
	if errors.Is(err, ErrNotFound) {
		return pocserver.ErrNotDispatcher
	}
	return err
}

// Activity returns what a user may see of the log, newest first: at most 1000
// entries. An Operator may see it all.
func (s *Store) Activity(ctx context.Context, user string, search Search) ([]Entry, error) {
	return s.ReadLog(ctx, s.readerFor(user, search.Grant), search)
}

// Recording returns a burst's sound, at RecordingRate. It is ErrNotFound unless
// the user was entitled to hear it.
func (s *Store) Recording(ctx context.Context, user string, grant *Grant, id int64) (Entry, []int16, error) {
	return s.ReadRecording(ctx, s.readerFor(user, grant), id)
}

func (s *Store) readerFor(user string, grant *Grant) Reader {
	directory := s.Directory()
	reader := Reader{User: user, Everything: pocserver.IsOperator(user)}
	for name, g := range directory.Groups {
		if _, member := g.Members[user]; member {
			reader.MemberOf = append(reader.MemberOf, name)
		}
		if directory.Dispatches(user, name) && grant.Has(RightDispatch) {
			reader.Dispatches = append(reader.Dispatches, name)
		}
	}
	if grant == nil {
		return reader
	}
	reader.Only = []string{}
	for _, group := range append([]string{""}, reader.MemberOf...) {
		if grant.Covers(group) {
			reader.Only = append(reader.Only, group)
		}
	}
	return reader
}
