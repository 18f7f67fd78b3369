// Package webhook posts the stored events to each webhook: in order, at least
// once, and signed as Standard Webhooks specifies.
//
// It is wiring for package talkburst, which runs the Sender. An embedder has no
// need of it. A receiver checks signatures with any Standard Webhooks library.
package webhook

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/store"
)

const (
	requestTimeout = 15 * time.Second
	// The wait after a failure doubles from the first of these to the second.
	shortestRetry = time.Second
	longestRetry  = 5 * time.Minute
	// batchSize is how many events are read at a time. It is also the most that a crash can make a receiver see twice.
	batchSize = 50
	// maxResponse bounds what is read of a response's header, and of its body.
	maxResponse = 64 << 10
)

// Sender has a goroutine for each webhook, so that one that is down holds up no other.
type Sender struct {
	store   *store.Store
	encode  func(store.Event) []byte
	client  *http.Client
	running sync.WaitGroup
	workers map[string]context.CancelFunc // by webhook ID
}

// New returns a Sender with no webhooks yet.
func New(s *store.Store, encode func(store.Event) []byte) *Sender {
	return &Sender{store: s, encode: encode, client: newClient(), workers: make(map[string]context.CancelFunc)}
}

// Serve starts and stops deliveries to match a list. Calls to it and to Close must not overlap.
func (s *Sender) Serve(all []store.Webhook) {
	for id, stop := range s.workers {
		if !slices.ContainsFunc(all, func(w store.Webhook) bool { return w.ID == id }) {
			stop()
			delete(s.workers, id)
		}
	}
	for _, w := range all {
		if s.workers[w.ID] == nil {
			ctx, stop := context.WithCancel(context.Background())
			s.workers[w.ID] = stop
			s.running.Go(func() { s.run(ctx, w) })
		}
	}
}

// Close stops. What was not delivered waits in the store.
func (s *Sender) Close() {
	s.Serve(nil)
	s.running.Wait()
	s.client.CloseIdleConnections()
}

// run delivers one webhook's events until ctx ends.
func (s *Sender) run(ctx context.Context, w store.Webhook) {
	var backoff time.Duration // 0 while the webhook works
	for ctx.Err() == nil {
		moreEvents := s.store.MoreEvents() // before reading, so that no event is missed
		done, err := s.deliver(ctx, w)
		if done > 0 {
			backoff = 0
		}
		switch {
		case err != nil:
			if backoff == 0 && ctx.Err() == nil {
				slog.Warn("a webhook is failing; its events wait", "webhook", w.ID, "error", err)
			}
			backoff = min(max(2*backoff, shortestRetry), longestRetry)
			select {
			case <-time.After(backoff):
			case <-ctx.Done():
			}
		case done == 0:
			select {
			case <-moreEvents:
			case <-ctx.Done():
			}
		}
	}
}

// deliver posts the next events until one fails, and returns how many it is done with.
func (s *Sender) deliver(ctx context.Context, w store.Webhook) (done int, err error) {
	last, err := s.store.Delivered(ctx, w.ID)
	if err != nil {
		return 0, err
	}
	var attempts []store.Delivery
	events, err := s.store.Events(ctx, last, batchSize)
	if errors.Is(err, store.ErrEventsGone) && len(events) > 0 {
		loss := fmt.Sprintf("events up to %d waited too long, and were dropped", events[0].ID-1)
		attempts = append(attempts, store.Delivery{Event: last + 1, Time: time.Now(), Error: loss})
	} else if err != nil {
		return 0, err
	}
	if len(events) == 0 {
		return 0, nil
	}
	var postErr error
	for _, e := range events {
		if wants(w, e) {
			var attempt store.Delivery
			attempt, postErr = s.attempt(ctx, w, e)
			attempts = append(attempts, attempt)
			if postErr != nil {
				break
			}
		}
		last = e.ID
		done++
	}
	// Progress is stored even if the Sender is closing, or the events would be sent again.
	if err := s.store.LogDeliveries(context.WithoutCancel(ctx), w.ID, last, attempts); err != nil {
		return 0, err
	}
	return done, postErr
}

func wants(w store.Webhook, e store.Event) bool {
	return len(w.Types) == 0 || slices.Contains(w.Types, e.Type)
}

// attempt posts one event, and returns its entry for the webhook's log.
func (s *Sender) attempt(ctx context.Context, w store.Webhook, e store.Event) (store.Delivery, error) {
	delivery := store.Delivery{Event: e.ID, Time: time.Now()}
	status, err := s.post(ctx, w, e)
	delivery.Status = status
	if err != nil {
		delivery.Error = fmt.Sprintf("%.200s", err)
	}
	return delivery, err
}
