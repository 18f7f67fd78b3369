package peer

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"sync"
	"time"

	"github.com/pion/stun/v4"

	"github.com/talkburst/talkburst/gateway/internal/udp"
)

// The server is a lite agent (RFC 8445): the browser finds the paths and picks
// one. Unlike most, it also sends checks. Nothing else goes down a path until
// that has answered one, and an answer proves both directions.
const (
	// failoverAfter is how overdue an answer is when the peer's other paths are tried.
	failoverAfter = time.Second
	// consentTimeout is the silence after which nothing more may be sent (RFC 7675), and the peer is down.
	consentTimeout = 30 * time.Second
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
	answer   *answer   // nil until the browser has sent it
	routes   []*route  // the one that the browser last used comes last
	deadline time.Time // when the peer goes down, unless a check is answered first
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
			r.peer.receiveResponse(time.Now(), m, r)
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
	now := time.Now()
	if r == p.selected.Load() {
		p.calledAt = now
	}
	if p.late {
		p.checkBy(now) // the gap may be over
	}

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
	if p.isWorthChecking(now, r) || (nominates && p.isAsGood(r)) {
		r.send(p.checkFor(now, r))
	}
}

// lacksPath says that no path is known to work, so that any will do.
func (p *Peer) lacksPath(now time.Time) bool {
	if p.selected.Load() == nil {
		return true
	}
	return p.State() == Up && p.overdue(now) > failoverAfter
}

// compare returns more than 0 if a nominated route is better than the selected one, and 0 if they are alike.
// The carrier counts first, as a check's priority does not show that it was relayed. Then the priority counts:
// Firefox nominates every path that works, and means the one with the highest.
func (p *Peer) compare(r *route) int {
	selected := p.selected.Load()
	if !selected.nominated {
		return 1
	}
	return cmp.Or(cmp.Compare(r.rank(), selected.rank()), cmp.Compare(r.priority, selected.priority))
}

func (p *Peer) isAsGood(r *route) bool { return r.nominated && p.compare(r) >= 0 }

// isWorthChecking says that a route would be better than the selected one, if it answered.
func (p *Peer) isWorthChecking(now time.Time, r *route) bool {
	return p.lacksPath(now) || r.nominated && p.compare(r) > 0
}

// transactionID returns that of the check that goes down a route at a time, given in milliseconds since the peer
// was made. The id holds the time, so the answer to any check tells its round trip, however late it comes.
func (r *route) transactionID(at uint32) (id [stun.TransactionIDSize]byte) {
	binary.BigEndian.PutUint32(id[:], at)
	var keyed [len(r.secret) + 4]byte
	copy(keyed[copy(keyed[:], r.secret[:]):], id[:4])
	sum := sha256.Sum256(keyed[:])
	copy(id[4:], sum[:])
	return id
}

func (p *Peer) milliseconds(now time.Time) uint32 { return uint32(now.Sub(p.born).Milliseconds()) }

// checkFor returns a check for a route, and counts it as sent.
func (p *Peer) checkFor(now time.Time, r *route) []byte {
	r.unanswered++
	return stun.MustBuild(
		stun.NewTransactionIDSetter(r.transactionID(p.milliseconds(now))),
		stun.BindingRequest,
		stun.NewUsername(p.answer.ufrag+":"+p.local.ufrag),
		stun.RawAttribute{Type: stun.AttrICEControlled, Value: []byte(p.local.ufrag[:8])},
		stun.RawAttribute{Type: stun.AttrPriority, Value: binary.BigEndian.AppendUint32(nil, priority(reflexivePreference, 0))},
		p.answer.password,
		stun.Fingerprint,
	).Raw
}

func (p *Peer) startChecks(a *answer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = a
	for _, r := range p.routes {
		r.send(p.checkFor(time.Now(), r))
	}
}

// receiveResponse takes the browser's answer to our check, and selects the route if it is the best that works.
func (p *Peer) receiveResponse(now time.Time, response *stun.Message, r *route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	at := binary.BigEndian.Uint32(response.TransactionID[:])
	if p.State() == Down || p.answer == nil || response.TransactionID != r.transactionID(at) {
		return
	}
	roundTrip := time.Duration(p.milliseconds(now)-at) * time.Millisecond
	sent := now.Add(-roundTrip)
	isCopy := sent.Sub(r.lastAnswered) < time.Millisecond
	if isCopy || roundTrip > consentTimeout || p.answer.password.Check(response) != nil {
		return
	}
	r.lastAnswered = sent
	r.unanswered = 0
	selected := p.selected.Load()
	if r != selected && !p.lacksPath(now) && !p.isAsGood(r) {
		return
	}
	p.selected.Store(r)
	p.noteAnswer(now, sent, r != selected)
	if p.State() == Up {
		p.deadline = now.Add(consentTimeout)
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
	if !expired && p.answer != nil {
		p.review(now)
		p.queueChecks(now, batch)
	}
	p.mu.Unlock()
	if expired {
		p.Close()
	}
}

func (p *Peer) queueChecks(now time.Time, batch *udp.Batch) {
	if !p.takeCheck(now) {
		return
	}
	for _, r := range p.routes {
		if r == p.selected.Load() || (r.unanswered < maxUnanswered && p.isWorthChecking(now, r)) {
			r.queue(append(batch.Buffer(), p.checkFor(now, r)...), batch)
		}
	}
}
