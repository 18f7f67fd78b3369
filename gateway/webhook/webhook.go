// Package webhook posts the stored events to each webhook: in order, at least
// once, and signed as Standard Webhooks specifies.
package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/talkburst/talkburst/internal/target"
	"github.com/talkburst/talkburst/store"
)

const (
	timeout               = 15 * time.Second
	firstRetry, lastRetry = time.Second, 5 * time.Minute
	// batch is also the most that a crash can make a receiver see twice.
	batch = 50
)

// Sender has a goroutine for each webhook, so that one that is down holds up no other.
type Sender struct {
	store   *store.Store
	encode  func(store.Event) []byte
	client  *http.Client
	running sync.WaitGroup
	workers map[string]context.CancelFunc
}

// New returns a Sender with no webhooks yet.
func New(s *store.Store, encode func(store.Event) []byte) *Sender {
	// The address is checked as it is dialled, so that a name cannot lead elsewhere later. For the same reason there is no proxy.
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, _ := netip.ParseAddrPort(address) // none is refused
		return target.Check(to.Addr())
	}}
	return &Sender{store: s, encode: encode, workers: make(map[string]context.CancelFunc), client: &http.Client{
		Timeout:       timeout,
		Transport:     &http.Transport{DialContext: dialer.DialContext, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 64 << 10},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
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

func (s *Sender) run(ctx context.Context, w store.Webhook) {
	for wait := time.Duration(0); ctx.Err() == nil; {
		woken := s.store.MoreEvents()
		done, err := s.deliver(ctx, w)
		if done > 0 {
			wait = 0
		}
		var retry <-chan time.Time
		if err != nil {
			if wait == 0 && ctx.Err() == nil {
				slog.Warn("a webhook is failing; its events wait", "webhook", w.ID, "error", err)
			}
			wait = min(max(2*wait, firstRetry), lastRetry)
			woken, retry = nil, time.After(wait)
		} else if done > 0 {
			continue
		}
		select {
		case <-woken:
		case <-retry:
		case <-ctx.Done():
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
	events, err := s.store.Events(ctx, last, batch)
	if errors.Is(err, store.ErrEventsGone) && len(events) > 0 {
		attempts, err = append(attempts, store.Delivery{Event: last + 1, Time: time.Now(), Error: fmt.Sprintf("events up to %d waited too long, and were dropped", events[0].ID-1)}), nil
	}
	if err != nil || len(events) == 0 {
		return 0, err
	}
	for _, e := range events {
		if len(w.Types) == 0 || slices.Contains(w.Types, e.Type) {
			attempt := store.Delivery{Event: e.ID, Time: time.Now()}
			if attempt.Status, err = s.post(ctx, w, e); err != nil {
				attempt.Error = fmt.Sprintf("%.200s", err)
			}
			if attempts = append(attempts, attempt); err != nil {
				break
			}
		}
		last, done = e.ID, done+1
	}
	if unlogged := s.store.LogDeliveries(context.WithoutCancel(ctx), w.ID, last, attempts); unlogged != nil {
		return 0, unlogged
	}
	return done, err
}

func (s *Sender) post(ctx context.Context, w store.Webhook, e store.Event) (status int, err error) {
	body, id, now := s.encode(e), fmt.Sprint("evt_", e.ID), fmt.Sprint(time.Now().Unix())
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(w.Secret, "whsec_")) // the store made it
	mac := hmac.New(sha256.New, key)
	fmt.Fprintf(mac, "%s.%s.%s", id, now, body)
	request.Header = http.Header{
		"Content-Type": {"application/json"}, "User-Agent": {"Talkburst"},
		"Webhook-Id": {id}, "Webhook-Timestamp": {now}, "Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))},
	}
	response, err := s.client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return 0, failed.Err // without the URL, which may hold a secret
	} else if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection can be used again
	if response.StatusCode/100 != 2 {
		err = fmt.Errorf("it answered %d, where 2xx is needed", response.StatusCode)
	}
	return response.StatusCode, err
}
