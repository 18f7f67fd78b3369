package service

import (
	"context"
	"errors"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// ErrPushOff refuses a subscription while Web Push is off.
var ErrPushOff = &pocserver.Error{Code: "push-off", Text: "Notifications are turned off on this server. Ask your administrator."}

// Push is the use cases of Web Push. Package push sends the notifications.
type Push struct {
	db *store.Store
}

// NewPush returns those use cases alone. They need no running server.
func NewPush(db *store.Store) *Push { return &Push{db} }

// PushStatus is what an administrator is shown.
type PushStatus struct {
	On          bool
	Contact     string
	Subscribers []string
	Failures    []store.PushFailure // newest first
}

// Status says whether Web Push is on, who uses it, and what has failed.
func (p *Push) Status(ctx context.Context, a Actor) (PushStatus, error) {
	if err := a.May(ManagePush); err != nil {
		return PushStatus{}, err
	}
	subscribers, err := p.db.PushSubscribers(ctx)
	if err != nil {
		return PushStatus{}, err
	}
	failures, err := p.db.PushFailures(ctx)
	settings := p.db.PushSettings()
	return PushStatus{On: settings.On(), Contact: settings.Contact, Subscribers: subscribers, Failures: failures}, err
}

// TurnOn lets users subscribe. Push services are given the contact, in case the server troubles them.
func (p *Push) TurnOn(ctx context.Context, a Actor, contact string) error {
	if err := a.May(ManagePush); err != nil {
		return err
	}
	return p.db.Edit(ctx, func(e *store.Edit) error { return e.TurnPushOn(a.name, contact) })
}

// TurnOff ends every subscription.
func (p *Push) TurnOff(ctx context.Context, a Actor) error {
	if err := a.May(ManagePush); err != nil {
		return err
	}
	return p.db.Edit(ctx, func(e *store.Edit) error { return e.TurnPushOff(a.name) })
}

// Key returns the public key with which a browser subscribes. It is empty while Web Push is off.
func (p *Push) Key(a Actor) (string, error) {
	if err := a.May(SubscribeToPush); err != nil {
		return "", err
	}
	return p.db.PushSettings().PublicKey, nil
}

// Subscribe has the actor's notifications sent to a browser, for as long as that browser's sign-in holds.
func (p *Push) Subscribe(ctx context.Context, a Actor, signIn string, subscription store.PushSubscription) error {
	if err := a.May(SubscribeToPush); err != nil {
		return err
	}
	err := p.db.PutPushSubscription(ctx, signIn, subscription)
	if errors.Is(err, store.ErrNotFound) && !p.db.PushSettings().On() {
		return ErrPushOff
	}
	return err
}

// Unsubscribe undoes Subscribe.
func (p *Push) Unsubscribe(ctx context.Context, a Actor, signIn string) error {
	if err := a.May(SubscribeToPush); err != nil {
		return err
	}
	return p.db.DeletePushSubscription(ctx, signIn)
}
