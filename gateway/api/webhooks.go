package api

import (
	"context"
	"fmt"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/store"
)

func webhookView(w store.Webhook) oapi.Webhook {
	types := views(w.Types, func(t string) oapi.EventType { return oapi.EventType(t) })
	return oapi.Webhook{ID: w.ID, URL: w.URL, Created: w.Created.UTC(), Types: types}
}

func deliveryView(d store.Delivery) oapi.Delivery {
	return oapi.Delivery{Event: fmt.Sprint(d.Event), Time: d.Time.UTC(), Status: d.Status, Error: d.Error}
}

func (s *server) ListWebhooks(ctx context.Context, r oapi.ListWebhooksRequestObject) (oapi.ListWebhooksResponseObject, error) {
	webhooks, err := s.Directory.Webhooks(actorOf(ctx))
	items, next := pageOf(webhooks, r.Params.Cursor, r.Params.Limit, func(w store.Webhook) string { return w.ID }, webhookView)
	return oapi.ListWebhooks200JSONResponse{Items: items, NextCursor: next}, err
}

func (s *server) CreateWebhook(ctx context.Context, r oapi.CreateWebhookRequestObject) (oapi.CreateWebhookResponseObject, error) {
	types := views(r.Body.Types, func(t oapi.EventType) string { return string(t) })
	webhook, err := s.Directory.AddWebhook(ctx, actorOf(ctx), r.Body.URL, types)
	view := webhookView(webhook)
	view.Secret = webhook.Secret // shown only this once
	return oapi.CreateWebhook201JSONResponse(view), err
}

func (s *server) DeleteWebhook(ctx context.Context, r oapi.DeleteWebhookRequestObject) (oapi.DeleteWebhookResponseObject, error) {
	return oapi.DeleteWebhook204Response{}, s.Directory.DeleteWebhook(ctx, actorOf(ctx), r.WebhookID)
}

func (s *server) ListDeliveries(ctx context.Context, r oapi.ListDeliveriesRequestObject) (oapi.ListDeliveriesResponseObject, error) {
	before, err := numberIn(r.Params.Cursor)
	if err != nil {
		return nil, err
	}
	log, err := s.Directory.Deliveries(ctx, actorOf(ctx), r.WebhookID, before, fetchLimit(r.Params.Limit))
	items, next := firstPage(log, r.Params.Limit, func(d store.Delivery) string { return fmt.Sprint(d.ID) }, deliveryView)
	return oapi.ListDeliveries200JSONResponse{Items: items, NextCursor: next}, err
}
