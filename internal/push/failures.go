package push

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/store"
)

const (
	// flushInterval spaces the writes, so that a service that fails for a whole fleet cannot keep the disk busy.
	flushInterval = 2 * time.Second
	// maxCauses is how many different failures are told apart between two writes.
	maxCauses = 10
	maxCause  = 200 // characters
)

// failures gathers what could not be delivered, for the log and for the administrator.
type failures struct {
	mu   sync.Mutex
	list []store.PushFailure
}

func (f *failures) add(user, service string, err error) {
	next := store.PushFailure{Time: time.Now(), User: user, Service: clip(service, maxCause), Cause: clip(err.Error(), maxCause), Count: 1}
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.list) >= maxCauses {
		next.Service, next.Cause = "", "more failures than are listed"
	}
	at := slices.IndexFunc(f.list, func(other store.PushFailure) bool { return other.Service == next.Service && other.Cause == next.Cause })
	if at >= 0 {
		f.list[at].Count++
		return
	}
	f.list = append(f.list, next)
}

func (f *failures) flush(db *store.Store) {
	f.mu.Lock()
	list := f.list
	f.list = nil
	f.mu.Unlock()
	if len(list) == 0 {
		return
	}
	for _, failure := range list {
		slog.Warn("a notification was not delivered", "user", failure.User, "service", failure.Service, "cause", failure.Cause, "count", failure.Count)
	}
	if err := db.LogPushFailures(context.Background(), list); err != nil {
		slog.Error("cannot store the failures of notifications", "error", err)
	}
}
