package push

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// world is a Notifier on a fake clock, with the user ann subscribed. It is also her pages, her sessions and her push service.
type world struct {
	*Notifier
	t      *testing.T
	signIn string

	responds bool
	inCall   string
	answers  []int // the statuses that the service gives, before it gives 201; with 0 it hangs
	mu       sync.Mutex
	requests []http.Header
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func inWorld(t *testing.T, test func(w *world)) {
	synctest.Test(t, func(t *testing.T) {
		db, err := store.Open(t.TempDir())
		must(t, err)
		defer db.Close()
		must(t, db.Edit(t.Context(), func(e *store.Edit) error {
			return errors.Join(e.PutAccount(store.Account{User: pocserver.User{Name: "ann", Role: pocserver.RoleMember}}), e.TurnPushOn("root", "a@example.org"))
		}))
		w := &world{t: t}
		w.signIn, err = db.IssueToken(t.Context(), store.SignedIn, "ann", 24*time.Hour)
		must(t, err)
		key, err := ecdh.P256().GenerateKey(rand.Reader)
		must(t, err)
		encode := base64.RawURLEncoding.EncodeToString
		must(t, db.PutPushSubscription(t.Context(), w.signIn,
			store.PushSubscription{Endpoint: "https://push.invalid/secret", P256DH: encode(key.PublicKey().Bytes()), Auth: encode(key.Bytes()[:16])}))
		w.Notifier = New(db, w, w)
		defer w.Close()
		w.client.Transport = w
		test(w)
	})
}

func (w *world) Responds(context.Context, string) bool { return w.responds }

func (w *world) Whereabouts(string) []pocserver.Whereabouts {
	return []pocserver.Whereabouts{{Session: pocserver.Session{ID: w.inCall}}}
}

func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	w.mu.Lock()
	w.requests = append(w.requests, r.Header)
	status := http.StatusCreated
	if len(w.answers) > 0 {
		status, w.answers = w.answers[0], w.answers[1:]
	}
	w.mu.Unlock()
	if status == 0 {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	return &http.Response{StatusCode: status, Body: http.NoBody}, nil
}

func (w *world) call(ringing bool) {
	w.Invited(pocserver.Invitation{To: "ann", From: pocserver.Identity{ID: "bob"}, Session: pocserver.Session{ID: "s-1"}}, ringing)
}

func (w *world) write(name, body string) {
	text := pocserver.Text{Time: time.Now(), From: pocserver.Identity{ID: "bob", Name: name}, Body: body, Readers: []string{"cy", "ann"}}
	w.Event(pocserver.Event{Type: pocserver.TextStored, Text: text})
}

// after lets time pass, and then checks how many requests there have been in all.
func (w *world) after(d time.Duration, want int) {
	w.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.requests) != want {
		w.t.Fatalf("there were %d requests, want %d", len(w.requests), want)
	}
}

func (w *world) failed(cause string, count int) {
	w.t.Helper()
	failures, err := w.db.PushFailures(w.t.Context())
	must(w.t, err)
	if len(failures) != 1 || !strings.Contains(failures[0].Cause, cause) || failures[0].Count != count || strings.Contains(failures[0].Cause, "secret") {
		w.t.Errorf("the failures are %+v, want %d of %q", failures, count, cause)
	}
}

func TestAUserWhoRespondsOrAnswersOnAHandsetIsNotNotified(t *testing.T) {
	inWorld(t, func(w *world) {
		w.responds = true
		w.call(true)
		w.write("Bob", "Hello")
		w.after(time.Minute, 0)
		w.responds, w.inCall = false, "s-1"
		w.call(true)
		w.after(time.Minute, 0)
		w.inCall = "s-2"
		w.call(true)
		w.after(answerWait, 1)
	})
}

func TestARetryHasOnlyTheTimeThatIsLeft(t *testing.T) {
	inWorld(t, func(w *world) {
		w.answers = []int{503, 429}
		w.call(false)
		w.after(time.Hour, 3)
		for i, ttl := range []string{"60", "58", "48"} {
			if h := w.requests[i]; h.Get("TTL") != ttl || h.Get("Topic") != w.requests[0].Get("Topic") {
				w.t.Errorf("attempt %d has %v", i, h)
			}
		}
	})
}

func TestFailuresAreListed(t *testing.T) {
	for cause, answers := range map[string][]int{
		"answered 403": {403}, "answered 500": {500, 500, 500}, "deadline exceeded": {0, 0, 0},
	} {
		inWorld(t, func(w *world) {
			w.answers = answers
			w.call(false)
			w.after(time.Hour, len(answers))
			w.failed(cause, 1)
			w.call(false)
			w.after(time.Second, len(answers)+1)
		})
	}
}

func TestASubscriptionThatTheServiceDoesNotKnowIsDropped(t *testing.T) {
	for _, status := range []int{404, 410} {
		inWorld(t, func(w *world) {
			w.answers = []int{status}
			for range 2 {
				w.call(false)
				w.after(time.Minute, 1)
			}
			w.failed("was removed", 1)
		})
	}
}

func TestNoRetryFollowsASignOut(t *testing.T) {
	inWorld(t, func(w *world) {
		w.answers = []int{503}
		w.call(false)
		w.after(time.Second, 1)
		must(w.t, w.db.Edit(w.t.Context(), func(e *store.Edit) error { return e.RevokeToken(w.signIn) }))
		w.after(time.Hour, 1)
	})
}

func TestAFloodOfMessagesIsCutAndHoldsUpNoEmergency(t *testing.T) {
	inWorld(t, func(w *world) {
		w.answers = make([]int, maxSendingToUser)
		for range rateBurst + 5 {
			w.write("Bob", "Hello")
		}
		w.after(0, maxSendingToUser)
		w.Raised(store.Emergency{Group: "fleet", User: "bob"}, []string{"ann"})
		w.after(0, maxSendingToUser+1)
		w.after(time.Minute, rateBurst+maxSendingToUser+1) // those that hung were tried again
		w.failed(errRate.Error(), 5)
	})
}

func TestAFullLaneRefusesAtOnce(t *testing.T) {
	inWorld(t, func(w *world) {
		for range maxWaiting {
			w.lanes[kindCall].enter()
		}
		w.call(false)
		w.after(time.Minute, 0)
		w.failed(errQueueFull.Error(), 1)
	})
}

func TestTheLongestMessageFits(t *testing.T) {
	inWorld(t, func(w *world) {
		long := strings.Repeat("<", pocserver.MaxText) // JSON takes six bytes for each
		w.Event(pocserver.Event{Type: pocserver.TextStored, Text: pocserver.Text{
			Time: time.Now(), From: pocserver.Identity{Name: long}, Group: strings.Repeat("g", 64), Body: long, Readers: []string{"ann"},
		}})
		w.after(0, 1)
	})
}
