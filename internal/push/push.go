// Package push tells a user whose pages do not respond of a call, a message or an emergency, by Web Push.
// While Web Push is off, it contacts nobody.
//
// It decides no rights. The sessions say who is invited and who may read a message, and the service
// says who attends an emergency. None of them ever waits for a notification.
package push

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// answerWait is how long a user's handset has to answer a call, and so to make its notification needless.
	answerWait = 2 * time.Second
	// maxRetryWait is the longest that a push service may ask us to wait.
	maxRetryWait = time.Minute
)

// retryWaits are the waits before the second attempt, and before each later one.
var retryWaits = []time.Duration{2 * time.Second, 10 * time.Second}

var (
	errQueueFull = errors.New("too many notifications were waiting")
	errRate      = errors.New("the user has had too many notifications")
	errExpired   = errors.New("it was out of date before it could be sent")
)

// Pages is what a Notifier needs of the gateway.
type Pages interface {
	// Responds may wait for a sign of life from one of the user's pages.
	Responds(ctx context.Context, user string) bool
}

// Sessions is what a Notifier needs of a *pocserver.Server.
type Sessions interface {
	Whereabouts(user string) []pocserver.Whereabouts
}

// Notifier sends notifications. Only its method Close blocks.
type Notifier struct {
	db       *store.Store
	pages    Pages
	sessions Sessions
	client   *http.Client
	lanes    [kindCount]*lane
	failures failures

	ctx     context.Context
	stop    context.CancelFunc
	mu      sync.Mutex // keeps a goroutine from starting while Close waits
	running sync.WaitGroup
}

// New returns a Notifier, which must be closed.
func New(db *store.Store, pages Pages, sessions Sessions) *Notifier {
	n := &Notifier{db: db, pages: pages, sessions: sessions, client: newClient()}
	n.ctx, n.stop = context.WithCancel(context.Background())
	for k := range n.lanes {
		n.lanes[k] = newLane()
	}
	n.running.Go(n.tidy)
	return n
}

// Close gives up the notifications that are not yet sent.
func (n *Notifier) Close() {
	n.mu.Lock()
	n.stop()
	n.mu.Unlock()
	n.running.Wait()
	n.client.CloseIdleConnections()
	n.failures.flush(n.db)
}

func (n *Notifier) tidy() {
	for sleep(n.ctx, flushInterval) {
		n.failures.flush(n.db)
		for _, l := range n.lanes {
			l.forgetIdle()
		}
	}
}

// Invited suits pocserver.Server.WatchInvitations.
func (n *Notifier) Invited(inv pocserver.Invitation, ringing bool) {
	if !n.db.PushSettings().On() {
		return
	}
	call := ofCall(inv)
	if ringing {
		call.session = inv.Session.ID
	}
	n.start(call, inv.To, func() { n.notify(inv.To, call) })
}

// Event suits pocserver.Server.Subscribe.
func (n *Notifier) Event(e pocserver.Event) {
	if e.Type == pocserver.TextStored && n.db.PushSettings().On() {
		n.notifyAll(e.Text.Readers, ofMessage(e.Text, n.db.Directory()))
	}
}

// Raised suits service.Emergencies.WatchRaised.
func (n *Notifier) Raised(e store.Emergency, attendants []string) {
	if n.db.PushSettings().On() {
		n.notifyAll(attendants, ofEmergency(e, n.db.Directory()))
	}
}

// start runs f on a goroutine of its own, if the notification's lane has room. A failure is put down to user.
func (n *Notifier) start(what notification, user string, f func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.ctx.Err() != nil {
		return
	}
	lane := n.lanes[what.kind]
	if !lane.enter() {
		n.failures.add(user, "", errQueueFull)
		return
	}
	n.running.Go(func() {
		defer lane.leave()
		f()
	})
}

// notifyAll leaves even the walk through a large group to another goroutine.
func (n *Notifier) notifyAll(users []string, what notification) {
	if len(users) == 0 {
		return
	}
	n.start(what, users[0], func() {
		subscribers, err := n.db.PushSubscribers(n.ctx)
		if err != nil {
			n.fail(users[0], "", err)
			return
		}
		for _, user := range users {
			if _, subscribed := slices.BinarySearch(subscribers, user); subscribed {
				n.start(what, user, func() { n.notify(user, what) })
			}
		}
	})
}

// notify sends a notification to each of a user's subscriptions, unless the user has no need of it.
func (n *Notifier) notify(user string, what notification) {
	ctx, cancel := context.WithDeadline(n.ctx, what.expires())
	defer cancel()
	subscriptions, err := n.db.PushSubscriptions(ctx, user)
	if err != nil {
		n.fail(user, "", err)
		return
	}
	if len(subscriptions) == 0 || n.pages.Responds(ctx, user) || n.answeredElsewhere(ctx, user, what) {
		return
	}
	recipient := n.lanes[what.kind].allow(user)
	if recipient == nil {
		n.fail(user, "", errRate)
		return
	}
	var sending sync.WaitGroup
	for _, to := range subscriptions {
		sending.Go(func() {
			if err := n.deliver(ctx, user, recipient, to, what); err != nil {
				n.fail(user, serviceOf(to), err)
			}
		})
	}
	sending.Wait()
}

func (n *Notifier) answeredElsewhere(ctx context.Context, user string, call notification) bool {
	if call.session == "" {
		return false
	}
	sleep(ctx, time.Until(call.time.Add(answerWait)))
	return slices.ContainsFunc(n.sessions.Whereabouts(user), func(w pocserver.Whereabouts) bool {
		return w.Session.ID == call.session && w.Cause == ""
	})
}

// deliver makes attempts until one succeeds, or until no other could.
func (n *Notifier) deliver(ctx context.Context, user string, r *recipient, to store.PushSubscription, what notification) (err error) {
	for attempt := 0; ; attempt++ {
		if n.lanes[what.kind].inTurn(ctx, r, func() { err = n.attempt(ctx, user, to, what) }) != nil {
			return errExpired
		}
		temporary, ok := errors.AsType[temporaryError](err)
		if !ok || attempt == len(retryWaits) {
			return err
		}
		wait := max(retryWaits[attempt], temporary.retryAfter)
		if wait > min(maxRetryWait, time.Until(what.expires())) || !sleep(ctx, wait) {
			return err
		}
	}
}

func (n *Notifier) attempt(ctx context.Context, user string, to store.PushSubscription, what notification) error {
	// The user may have signed out while the notification waited.
	current, err := n.db.PushSubscriptions(ctx, user)
	if err != nil {
		return err
	}
	settings := n.db.PushSettings()
	if !settings.On() || !slices.Contains(current, to) {
		return nil
	}
	err = post(ctx, n.client, settings, to, what)
	if errors.Is(err, errGone) {
		return errors.Join(err, n.db.DeletePushEndpoint(ctx, to.Endpoint))
	}
	return err
}

func (n *Notifier) fail(user, service string, err error) {
	if n.ctx.Err() == nil { // or else the server is stopping
		n.failures.add(user, service, err)
	}
}

func serviceOf(s store.PushSubscription) string {
	u, _ := url.Parse(s.Endpoint) // the store has checked it
	return u.Host
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
