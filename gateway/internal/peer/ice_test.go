package peer

import (
	"net/netip"
	"testing"
	"time"

	"github.com/pion/stun/v4"
)

// wire is a path whose far end the test plays. It keeps the checks that the server sends.
type wire struct {
	peer     *Peer
	priority byte
	checks   []*stun.Message
}

func (w *wire) path() path { return path{via: w, remote: w.peer.port.Addr()} }

func (w *wire) carry(packet []byte, _ netip.Addr) {
	if m := new(stun.Message); stun.Decode(packet, m) == nil && m.Type == stun.BindingRequest {
		w.checks = append(w.checks, m)
	}
}

func (w *wire) call(attributes ...stun.Setter) {
	p := w.peer
	p.port.receive(stun.MustBuild(append(attributes, stun.TransactionID, stun.BindingRequest, stun.NewUsername(p.local.ufrag+":x"),
		stun.RawAttribute{Type: stun.AttrPriority, Value: []byte{w.priority, 0, 0, 0}}, p.local.password)...).Raw, w.path())
}

func (w *wire) answer() {
	checks := w.checks
	if w.checks = nil; checks != nil {
		w.peer.port.receive(stun.MustBuild(checks[0], stun.BindingSuccess, w.peer.answer.password).Raw, w.path())
	}
}

func TestTheBestNominatedPathThatAnswersIsUsed(t *testing.T) {
	port := newPort(t, TURN{})
	clockless := &Port{udp: port.udp, senders: port.senders, peers: map[string]*Peer{}, routes: map[path]*route{}} // the test does the ticking
	p := newPeer(t, clockless, nil)
	p.dtls.Close()
	p.answer = &answer{credentials: credentials{"x", []byte("password")}}
	fast, slow, forged := &wire{peer: p, priority: 126}, &wire{peer: p, priority: 90}, &wire{peer: p, priority: 255}
	nominate := stun.RawAttribute{Type: stun.AttrUseCandidate}
	uses := func(want *wire, why string) {
		t.Helper()
		if p.selected.Load().via != want {
			t.Fatal("the wrong path is used", why)
		}
	}
	tick := func(silence time.Duration) {
		p.nextCheck, p.deadline = time.Time{}, time.Now().Add(pathTimeout-silence)
		p.tick(time.Now(), port.udp.NewBatch())
	}
	slow.call(nominate)
	p.selected.Store(clockless.route(slow.path()))
	p.state.Store(uint32(Up))

	fast.call(nominate)
	fast.checks = nil // lost
	tick(0)
	fast.answer()
	uses(fast, "after a lost check")

	slow.call(nominate)
	slow.answer()
	uses(fast, "after a worse one was nominated too")

	tick(2 * time.Second)
	slow.answer()
	uses(slow, "while the better one is silent")
	fast.checks = nil
	fast.call()
	fast.answer()
	uses(fast, "once that is back")

	forged.call(nominate)
	for range 10 * maxUnanswered {
		tick(0)
	}
	if uses(fast, "after a call from one that never answers"); len(forged.checks) != maxUnanswered {
		t.Errorf("that was checked %d times", len(forged.checks))
	}
}
