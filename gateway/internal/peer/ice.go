package peer

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/stun/v4"

	"github.com/talkburst/talkburst/gateway/internal/udp"
)

// The server is a lite agent (RFC 8445): the browser finds the paths and picks
// one. Unlike most, it also sends checks. Nothing else goes down a path until
// that has answered one, and an answer proves both directions.
const (
	checkInterval = time.Second            // after a check that was answered
	retryInterval = 150 * time.Millisecond // after one that was not
	// failoverSilence is the silence after which the peer's other paths are tried.
	failoverSilence = 1500 * time.Millisecond
	// pathTimeout is the silence after which the peer is down. It delays the
	// start of the still-alive count, so it is short.
	pathTimeout    = 3 * time.Second
	connectTimeout = 8 * time.Second
	// sweepInterval is out of step with speech, or checks could hold up every fifth packet of a burst.
	sweepInterval = 97 * time.Millisecond
	// A sweep is made in steps of so many peers, or of more if there are thousands.
	sweepStep     = 128
	maxSweepSteps = 32
	// maxUnanswered limits the checks to a path that is not in use, as its source may be forged.
	maxUnanswered = 10
)

type credentials struct {
	ufrag    string
	password stun.MessageIntegrity
}

// agent is a peer's ICE state. The peer's lock guards it, and the methods in this file take or need that lock.
type agent struct {
	answer    *answer   // nil until the browser has sent it
	routes    []*route  // the one that the browser last used comes last
	deadline  time.Time // when the peer goes down, unless a check is answered first
	nextCheck time.Time
}

// stunMessages spares the garbage collector, whose cycles are what delays speech most.
var stunMessages = sync.Pool{New: func() any { return stun.New() }}

func (p *Port) receiveSTUN(packet []byte, from path) {
	m := stunMessages.Get().(*stun.Message)
	defer stunMessages.Put(m)
	m.Raw = append(m.Raw[:0], packet...)
	if m.Decode() != nil {
		return
	}
	switch m.Type {
	case stun.BindingRequest:
		username, _ := m.Get(stun.AttrUsername)
		ufrag, _, _ := bytes.Cut(username, []byte(":"))
		peer := p.peer(string(ufrag))
		if peer == nil {
			return
		}
		if err := peer.local.password.Check(m); err != nil {
			return
		}
		peer.receiveCheck(m, from)
	case stun.BindingSuccess:
		if r := p.route(from); r != nil {
			r.peer.receiveResponse(m, r)
		}
	}
}

// receiveCheck answers the browser's check, which may come before its SDP does.
func (p *Peer) receiveCheck(request *stun.Message, from path) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := p.routeFor(from)
	if r == nil {
		return
	}
	if priority, _ := request.Get(stun.AttrPriority); len(priority) == 4 {
		r.priority = binary.BigEndian.Uint32(priority)
	}
	nominates := request.Contains(stun.AttrUseCandidate)
	if nominates {
		r.nominated = true
	}
	r.unanswered = 0

	response := stunMessages.Get().(*stun.Message)
	defer stunMessages.Put(response)
	source := &stun.XORMappedAddress{IP: from.remote.Addr().Unmap().AsSlice(), Port: int(from.remote.Port())}
	if err := response.Build(request, stun.BindingSuccess, source, p.local.password, stun.Fingerprint); err == nil {
		r.send(response.Raw)
	}

	// If the path could replace the selected one, check it now and not at the next sweep.
	if p.answer == nil || r == p.selected.Load() {
		return
	}
	if p.isWorthChecking(time.Now(), r) || (nominates && p.browserPrefers(r)) {
		r.send(p.checkFor(r))
	}
}

// lacksPath says that no path is known to work, so that any will do.
func (p *Peer) lacksPath(now time.Time) bool {
	if p.selected.Load() == nil {
		return true
	}
	silence := pathTimeout - p.deadline.Sub(now)
	return p.State() == Up && silence > failoverSilence
}

// browserPrefers says that the browser would rather use r than the selected route, or likes both as much.
// Firefox nominates every path that works, and means the one with the highest priority.
func (p *Peer) browserPrefers(r *route) bool {
	if !r.nominated {
		return false
	}
	selected := p.selected.Load()
	return !selected.nominated || r.priority >= selected.priority
}

// isWorthChecking says that a route would be better than the selected one, if it answered.
func (p *Peer) isWorthChecking(now time.Time, r *route) bool {
	if p.lacksPath(now) {
		return true
	}
	selected := p.selected.Load()
	tie := selected.nominated && r.priority == selected.priority
	return p.browserPrefers(r) && !tie
}

// checkFor returns a route's check, and counts it as sent. It stays the same until it is answered, however late.
func (p *Peer) checkFor(r *route) []byte {
	r.unanswered++
	if r.check != nil {
		return r.check
	}
	m := stun.MustBuild(
		stun.TransactionID,
		stun.BindingRequest,
		stun.NewUsername(p.answer.ufrag+":"+p.local.ufrag),
		stun.RawAttribute{Type: stun.AttrICEControlled, Value: []byte(p.local.ufrag[:8])},
		stun.RawAttribute{Type: stun.AttrPriority, Value: binary.BigEndian.AppendUint32(nil, priority(reflexivePreference, 0))},
		p.answer.password,
		stun.Fingerprint,
	)
	r.transaction = m.TransactionID
	r.check = m.Raw
	return r.check
}

func (p *Peer) startChecks(a *answer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = a
	for _, r := range p.routes {
		r.send(p.checkFor(r))
	}
}

// receiveResponse takes the browser's answer to our check, and selects the route if it is the best that works.
func (p *Peer) receiveResponse(response *stun.Message, r *route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.State() == Down {
		return
	}
	if r.check == nil || response.TransactionID != r.transaction {
		return // it answers no check that is waiting
	}
	if err := p.answer.password.Check(response); err != nil {
		return
	}
	r.check = nil
	r.unanswered = 0
	now, selected := time.Now(), p.selected.Load()
	if r != selected && !p.lacksPath(now) && !p.browserPrefers(r) {
		return
	}
	p.selected.Store(r)
	p.nextCheck = now.Add(checkInterval - rand.N(2*sweepInterval)) // spreads the checks of a fleet that connected at once
	if p.State() == Up {
		p.deadline = now.Add(pathTimeout)
	}
	if selected == nil {
		p.deadline = now.Add(connectTimeout) // on a slow link, finding the path may have used it up
		p.port.running.Go(p.handshake)
	}
}

// tick sends the checks that are due, and ends a peer whose time is up.
func (p *Peer) tick(now time.Time, batch *udp.Batch) {
	p.mu.Lock()
	expired := now.After(p.deadline)
	if !expired {
		p.queueChecks(now, batch)
	}
	p.mu.Unlock()
	if expired {
		p.Close()
	}
}

func (p *Peer) queueChecks(now time.Time, batch *udp.Batch) {
	if p.answer == nil || now.Before(p.nextCheck) {
		return
	}
	p.nextCheck = now.Add(retryInterval) // an answer puts it off
	for _, r := range p.routes {
		if r == p.selected.Load() || (r.unanswered < maxUnanswered && p.isWorthChecking(now, r)) {
			r.queue(append(batch.Buffer(), p.checkFor(r)...), batch)
		}
	}
}
