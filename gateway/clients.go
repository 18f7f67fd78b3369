package gateway

import (
	"maps"
	"slices"
	"sync"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver"
)

const (
	maxClients        = 10_000
	maxClientsPerUser = 8
)

// clients is all the gateway's clients, by user.
type clients struct {
	mu     sync.Mutex
	closed bool
	byUser map[string][]*client
	count  int
}

func newClients() *clients { return &clients{byUser: make(map[string][]*client)} }

// resumeOrAdd finds the client that a socket resumes, or starts a new one. A page with
// no resume secret, as after a crash, takes over one of its user's that has lost its socket.
func (cs *clients) resumeOrAdd(g *Gateway, principal auth.Principal, hello message.Hello) (*client, error) {
	actor := actorOf(principal)
	apiKey := ""
	if principal.Grant != nil {
		apiKey = principal.Grant.Key
	}
	console := hello.Dispatcher && actor.MayDispatch()
	// A token never gets a client that is in a call which the token does not cover.
	suits := func(c *client) bool { return c.console == console && c.apiKey == apiKey && c.coveredBy(actor) }

	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.closed {
		return nil, pocserver.ErrClosed
	}
	own := cs.byUser[principal.Name]
	at := slices.IndexFunc(own, func(c *client) bool { return c.resume == hello.Resume })
	if at < 0 {
		at = slices.IndexFunc(own, func(c *client) bool { return suits(c) && c.detached.Load() })
	}
	if at >= 0 && suits(own[at]) {
		own[at].detached.Store(false)
		return own[at], nil
	}
	if len(own) >= maxClientsPerUser || cs.count >= maxClients {
		return nil, errTooManyConnections
	}
	c := newClient(g, principal.Name, apiKey, console)
	cs.byUser[c.user] = append(own, c)
	cs.count++
	g.running.Go(c.run) // with the lock held, so that Close cannot miss it
	return c, nil
}

func (cs *clients) remove(c *client) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.count--
	cs.byUser[c.user] = slices.DeleteFunc(cs.byUser[c.user], func(other *client) bool { return other == c })
	if len(cs.byUser[c.user]) == 0 {
		delete(cs.byUser, c.user)
	}
}

func (cs *clients) of(users ...string) (found []*client) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, user := range users {
		found = append(found, cs.byUser[user]...)
	}
	return found
}

func (cs *clients) all() []*client {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return slices.Concat(slices.Collect(maps.Values(cs.byUser))...)
}

func (cs *clients) size() int {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return cs.count
}

// close refuses new sockets from now on.
func (cs *clients) close() {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.closed = true
}
