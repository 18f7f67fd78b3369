package service

import (
	"context"

	"github.com/talkburst/talkburst/pocserver"
)

// MessageCore is what Messages needs of the sessions.
type MessageCore interface {
	directorySource
	SendText(ctx context.Context, from, to, body string) (pocserver.Text, error)
	TextReceived(id, user string)
}

// Messages is the use cases of text messages.
type Messages struct {
	core MessageCore
}

// NewMessages returns the use cases of messages alone. They keep no state.
func NewMessages(core MessageCore) *Messages { return &Messages{core} }

// Send sends a message to a group or a user, by name. A group and a user never share a name.
func (m *Messages) Send(ctx context.Context, a Actor, to, body string) (pocserver.Text, error) {
	if err := m.checkRecipient(a, to); err != nil {
		return pocserver.Text{}, err
	}
	return m.core.SendText(ctx, a.name, to, body)
}

func (m *Messages) checkRecipient(a Actor, to string) error {
	directory := m.core.Directory()
	if _, isGroup := directory.Groups[to]; !isGroup {
		return a.May(SendToUser)
	}
	if err := a.May(SendToGroup); err != nil {
		return err
	}
	if !a.takesPart() && !a.oversees(directory, to) {
		return notFound("group", to)
	}
	if !a.Covers(to) {
		return ErrNotGranted
	}
	return nil
}

// Confirm notes that a message has reached one of the actor's devices.
func (m *Messages) Confirm(a Actor, id string) error {
	if err := a.May(ConfirmMessage); err != nil {
		return err
	}
	m.core.TextReceived(id, a.name)
	return nil
}

// MayRead reports whether the actor may be shown a message that lists its user among the readers.
func (a Actor) MayRead(t pocserver.Text) bool {
	if t.Restricted && !a.MayDispatch() {
		return false
	}
	return a.Covers(t.Group)
}
