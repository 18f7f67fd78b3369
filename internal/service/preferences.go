package service

import (
	"context"
	"encoding/json"

	"github.com/talkburst/talkburst/store"
)

// Preferences keeps values for a user's pages, such as a console's layout.
type Preferences struct {
	db *store.Store
}

// Load returns a value that the actor's user has saved, or nil.
func (p *Preferences) Load(ctx context.Context, a Actor, name string) (json.RawMessage, error) {
	if err := a.May(KeepPreferences); err != nil {
		return nil, err
	}
	return p.db.Preference(ctx, a.name, name)
}

// Save stores a value for the actor's user.
func (p *Preferences) Save(ctx context.Context, a Actor, name string, value json.RawMessage) error {
	if err := a.May(KeepPreferences); err != nil {
		return err
	}
	return p.db.SetPreference(ctx, a.name, name, value)
}
