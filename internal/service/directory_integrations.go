package service

import (
	"context"
	"slices"

	"github.com/talkburst/talkburst/store"
)

// AddAPIKey makes an API key, and returns its secret.
func (d *Directory) AddAPIKey(ctx context.Context, a Actor, key store.Key) (secret string, err error) {
	err = d.edit(ctx, a, ManageAPIKeys, func(e edit) (err error) {
		secret, err = e.AddKey(key)
		return err
	})
	return secret, err
}

// RevokeAPIKey ends an API key, and the tokens that it has minted.
func (d *Directory) RevokeAPIKey(ctx context.Context, a Actor, name string) error {
	return d.edit(ctx, a, ManageAPIKeys, func(e edit) error { return e.RevokeKey(name) })
}

// Webhooks returns every webhook, with its signing secret.
func (d *Directory) Webhooks(a Actor) ([]store.Webhook, error) {
	if err := a.May(ManageWebhooks); err != nil {
		return nil, err
	}
	return d.db.Roster().Webhooks, nil
}

// AddWebhook adds a webhook for the types of event that are listed, or for all if none is.
func (d *Directory) AddWebhook(ctx context.Context, a Actor, url string, types []string) (webhook store.Webhook, err error) {
	err = d.edit(ctx, a, ManageWebhooks, func(e edit) (err error) {
		webhook, err = e.AddWebhook(url, types)
		return err
	})
	return webhook, err
}

// DeleteWebhook removes a webhook.
func (d *Directory) DeleteWebhook(ctx context.Context, a Actor, id string) error {
	return d.edit(ctx, a, ManageWebhooks, func(e edit) error { return e.DeleteWebhook(id) })
}

// Deliveries returns a webhook's attempts before the one with an ID, or the latest, newest first.
func (d *Directory) Deliveries(ctx context.Context, a Actor, webhook string, before int64, limit int) ([]store.Delivery, error) {
	webhooks, err := d.Webhooks(a)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(webhooks, func(w store.Webhook) bool { return w.ID == webhook }) {
		return nil, notFound("webhook", webhook)
	}
	return d.db.Deliveries(ctx, webhook, before, limit)
}

// PutPeer adds or replaces the upstream server for a domain.
func (d *Directory) PutPeer(ctx context.Context, a Actor, peer store.Peer) error {
	return d.edit(ctx, a, ManagePeers, func(e edit) error { return e.PutPeer(peer) })
}

// DeletePeer removes the upstream server for a domain.
func (d *Directory) DeletePeer(ctx context.Context, a Actor, domain string) error {
	return d.edit(ctx, a, ManagePeers, func(e edit) error { return e.DeletePeer(domain) })
}
