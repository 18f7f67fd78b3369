package service

import (
	"errors"
	"fmt"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Refusals. Compare with errors.Is.
var (
	ErrNotGranted     = &pocserver.Error{Code: "forbidden", Text: "This page's token does not allow that."}
	ErrNotStored      = &pocserver.Error{Code: "not-stored", Text: "The server could not store the emergency."}
	ErrIncidentClosed = &pocserver.Error{Code: "incident-closed", Text: "The incident is closed. Open it again first."}
	ErrDisabled       = &pocserver.Error{Code: "disabled", Text: "That user is disabled. Enable them first."}
	// ErrStale refuses a change that was made to an older version of a user or a group.
	ErrStale = errors.New("another edit was saved in the meantime")
)

// NotFoundError says that a thing does not exist, or that the actor may not know that it does.
// It matches store.ErrNotFound.
type NotFoundError struct {
	Kind, ID string
	// Referenced says that the thing was not the one to act on, but was named in the change.
	Referenced bool
}

func (e NotFoundError) Error() string {
	return fmt.Sprintf("%s %q %v", e.Kind, e.ID, store.ErrNotFound)
}
func (e NotFoundError) Unwrap() error { return store.ErrNotFound }

// ExistsError says that the name of a new thing is taken.
type ExistsError struct {
	Kind, ID string
}

func (e ExistsError) Error() string {
	return fmt.Sprintf("there is a %s named %s already", e.Kind, e.ID)
}

func notFound(kind, id string) error { return NotFoundError{Kind: kind, ID: id} }

func unknownUser(name string) error { return NotFoundError{Kind: "user", ID: name, Referenced: true} }

func forbidden(format string, args ...any) error {
	return &pocserver.Error{Code: "forbidden", Text: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return store.InvalidError(fmt.Sprintf(format, args...))
}
