package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/base64"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/network/target"
)

const (
	maxWebhooks   = 16
	maxURL        = 2000
	maxDeliveries = 1000
)

// Webhook is an address that events are posted to.
type Webhook struct {
	ID, URL string
	Secret  string   // "whsec_" and base64, as Standard Webhooks has it
	Types   []string // of the events that it gets; empty means all
	Created time.Time
}

// Delivery is one attempt to post an event.
type Delivery struct {
	ID, Event int64
	Time      time.Time
	Status    int    // 0 if there was no response
	Error     string // empty if the receiver accepted the event
}

// AddWebhook stores a webhook, which gets the events from now on.
func (e *Edit) AddWebhook(address string, types []string) (Webhook, error) {
	if err := checkWebhookURL(address); err != nil {
		return Webhook{}, err
	}
	err := e.refuseIf(`SELECT count(*) FROM webhooks HAVING count(*) >= ?`,
		"there are %s webhooks already, which is the limit", maxWebhooks)
	if err != nil {
		return Webhook{}, err
	}
	secret := make([]byte, 32)
	rand.Read(secret)
	w := Webhook{
		ID:      "wh-" + NewSecret(12),
		URL:     address,
		Secret:  "whsec_" + base64.StdEncoding.EncodeToString(secret),
		Types:   types,
		Created: time.Now(),
	}
	_, err = e.tx.Exec(`INSERT INTO webhooks VALUES (?, ?, ?, ?, ?, (SELECT ifnull(max(id), 0) FROM events))`,
		w.ID, w.URL, w.Secret, strings.Join(types, " "), w.Created.UnixMilli())
	return w, err
}

func checkWebhookURL(address string) error {
	malformed := invalid("a webhook's URL must look like https://cad.example/talkburst, with no user name, in %d characters", maxURL)
	u, err := url.Parse(address)
	if err != nil || len(address) > maxURL {
		return malformed
	}
	if !isWeb(u) || u.Hostname() == "" || u.User != nil {
		return malformed
	}
	// A host name is checked later, by the address that each delivery connects to.
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		if err := target.Check(ip); err != nil {
			return invalid("%v", err)
		}
	}
	return nil
}

// DeleteWebhook removes a webhook and its log. The events that it has not had are never sent.
func (e *Edit) DeleteWebhook(id string) error {
	return e.changeOne("webhook", id, `DELETE FROM webhooks WHERE id = ?`, id)
}

func (s *snapshot) loadWebhooks(tx *sql.Tx) error {
	var w Webhook
	return each(tx, []any{&w.ID, &w.URL, &w.Secret, words{&w.Types}, instant{&w.Created}},
		func() { s.roster.Webhooks = append(s.roster.Webhooks, w) }, `SELECT id, url, secret, types, created FROM webhooks ORDER BY id`)
}

// Delivered returns the ID of the last event that a webhook is done with.
func (s *Store) Delivered(ctx context.Context, webhook string) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT delivered FROM webhooks WHERE id = ?`, webhook).Scan(&id)
	return id, notFound(err)
}

// LogDeliveries stores a webhook's attempts, and the ID of the last event that it is done with.
func (s *Store) LogDeliveries(ctx context.Context, webhook string, delivered int64, attempts []Delivery) error {
	return transact(ctx, s.writer, func(tx *sql.Tx) error {
		err := (&Edit{tx: tx}).changeOne("webhook", webhook, `UPDATE webhooks SET delivered = ? WHERE id = ?`, delivered, webhook)
		if err != nil {
			return err
		}
		for _, d := range attempts {
			_, err := tx.Exec(`INSERT INTO deliveries (webhook_id, event_id, time, status, error) VALUES (?, ?, ?, ?, ?)`,
				webhook, d.Event, d.Time.UnixMilli(), d.Status, d.Error)
			if err != nil {
				return err
			}
		}
		_, err = tx.Exec(`DELETE FROM deliveries WHERE webhook_id = ?1 AND id <= (
			SELECT id FROM deliveries WHERE webhook_id = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)`, webhook, maxDeliveries)
		return err
	})
}

// Deliveries returns a webhook's attempts whose ID is below before, newest first. With 0, it starts at the latest.
func (s *Store) Deliveries(ctx context.Context, webhook string, before int64, limit int) (log []Delivery, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var d Delivery
		return each(tx, []any{&d.ID, &d.Event, instant{&d.Time}, &d.Status, &d.Error}, func() { log = append(log, d) },
			`SELECT id, event_id, time, status, error FROM deliveries
			WHERE webhook_id = ?1 AND (?2 = 0 OR id < ?2) ORDER BY id DESC LIMIT ?3`, webhook, before, page(limit))
	})
	return log, err
}
