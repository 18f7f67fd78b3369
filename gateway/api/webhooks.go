package api

import (
	"context"
	"fmt"
	"slices"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

func webhookView(w store.Webhook) oapi.Webhook {
	return oapi.Webhook{ID: w.ID, URL: w.URL, Created: w.Created.UTC(), Types: views(w.Types, func(t string) oapi.EventType { return oapi.EventType(t) })}
}

func (s *server) ListWebhooks(_ context.Context, r oapi.ListWebhooksRequestObject) (oapi.ListWebhooksResponseObject, error) {
	items, next := pageOf(s.store.Roster().Webhooks, r.Params.Cursor, r.Params.Limit, func(w store.Webhook) string { return w.ID }, webhookView)
	return oapi.ListWebhooks200JSONResponse{Items: items, NextCursor: next}, nil
}

func (s *server) CreateWebhook(ctx context.Context, r oapi.CreateWebhookRequestObject) (oapi.CreateWebhookResponseObject, error) {
	var w store.Webhook
	err := s.store.Edit(ctx, func(e *store.Edit) (err error) {
		w, err = e.AddWebhook(r.Body.URL, views(r.Body.Types, func(t oapi.EventType) string { return string(t) }))
		return err
	})
	view := webhookView(w)
	view.Secret = w.Secret
	return oapi.CreateWebhook201JSONResponse(view), err
}

func (s *server) DeleteWebhook(ctx context.Context, r oapi.DeleteWebhookRequestObject) (oapi.DeleteWebhookResponseObject, error) {
	return oapi.DeleteWebhook204Response{}, s.store.Edit(ctx, func(e *store.Edit) error { return e.DeleteWebhook(r.WebhookID) })
}

func (s *server) ListDeliveries(ctx context.Context, r oapi.ListDeliveriesRequestObject) (oapi.ListDeliveriesResponseObject, error) {
	before, err := numberIn(r.Params.Cursor)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(s.store.Roster().Webhooks, func(w store.Webhook) bool { return w.ID == r.WebhookID }) {
		return nil, notFound("webhook", r.WebhookID)
	}
	log, err := s.store.Deliveries(ctx, r.WebhookID, before, more(r.Params.Limit))
	items, next := cut(log, r.Params.Limit, func(d store.Delivery) string { return fmt.Sprint(d.ID) }, func(d store.Delivery) oapi.Delivery {
		return oapi.Delivery{Event: fmt.Sprint(d.Event), Time: d.Time.UTC(), Status: d.Status, Error: d.Error}
	})
	return oapi.ListDeliveries200JSONResponse{Items: items, NextCursor: next}, err
}
