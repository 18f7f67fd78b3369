package peer

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/stun/v4"
)

var nominate = stun.RawAttribute{Type: stun.AttrUseCandidate}

// wire is a path whose far end the test plays. It keeps the checks that the server sends.
type wire struct {
	peer     *Peer
	priority byte
	relay    *relay // that it goes through, or nil
	checks   []*stun.Message
}

func (w *wire) path() path {
	if w.relay != nil {
		return path{via: w.relay, remote: w.relay.addr}
	}
	return path{via: w}
}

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

func (w *wire) reply(check *stun.Message) {
	w.peer.port.receive(stun.MustBuild(check, stun.BindingSuccess, w.peer.answer.password).Raw, w.path())
}

// answer answers the latest check, and loses the others.
func (w *wire) answer() {
	for w.relay != nil && len(w.relay.outbox) > 0 {
		w.carry((<-w.relay.outbox).packet, netip.Addr{})
	}
	if len(w.checks) > 0 {
		w.reply(w.checks[len(w.checks)-1])
	}
	w.checks = nil
}

// scene is a peer that is up, on a fake clock. The test does the ticking.
type scene struct {
	*Peer
	t     *testing.T
	first *wire
}

func inScene(t *testing.T, test func(*testing.T, scene)) {
	open := newPort(t, TURN{})
	synctest.Test(t, func(t *testing.T) {
		port := &Port{udp: open.udp, senders: []*sender{newSender(open.udp)}, peers: map[string]*Peer{}, routes: map[path]*route{}}
		s := scene{Peer: newPeer(t, port, nil), t: t}
		s.dtls.Close()
		s.answer = &answer{credentials: credentials{"x", []byte("password")}}
		s.first = &wire{peer: s.Peer, priority: 90}
		s.first.call(nominate)
		s.selected.Store(port.route(s.first.path()))
		s.state.Store(uint32(Up))
		s.pass(sweepInterval, s.first)
		test(t, s)
	})
}

// pass lets time go by, in which some wires answer at once.
func (s scene) pass(length time.Duration, answering ...*wire) {
	for end := time.Now().Add(length); time.Now().Before(end); {
		time.Sleep(sweepInterval)
		s.tick(time.Now(), s.port.udp.NewBatch())
		for _, w := range answering {
			w.answer()
		}
	}
}

func (s scene) uses(want *wire, why string) {
	s.t.Helper()
	if s.selected.Load().path != want.path() {
		s.t.Fatal("the wrong path is used", why)
	}
}

func TestTheBestNominatedPathThatAnswersIsUsed(t *testing.T) {
	inScene(t, func(t *testing.T, s scene) {
		slow, fast, forged := s.first, &wire{peer: s.Peer, priority: 126}, &wire{peer: s.Peer, priority: 255}
		fast.call(nominate)
		fast.checks = nil // lost
		s.pass(1200*time.Millisecond, slow, fast)
		s.uses(fast, "after a lost check")

		slow.call(nominate)
		slow.answer()
		s.uses(fast, "after a worse one was nominated too")

		s.pass(2500*time.Millisecond, slow)
		s.uses(slow, "while the better one is silent")
		fast.call()
		fast.answer()
		s.uses(fast, "once that is back")

		forged.call(nominate)
		s.pass(time.Minute, fast)
		if s.uses(fast, "after a call from one that never answers"); len(forged.checks) != maxUnanswered {
			t.Errorf("that was checked %d times", len(forged.checks))
		}
	})
}

func TestTheCarrierCountsBeforeThePriority(t *testing.T) {
	inScene(t, func(t *testing.T, s scene) {
		s.state.Store(uint32(Connecting))
		relayed := func(overUDP bool, priority byte) *wire {
			r, err := s.newRelay(false)
			must(t, err)
			r.overUDP.Store(overUDP)
			return &wire{peer: s.Peer, priority: priority, relay: r}
		}
		overTCP, overUDP := relayed(false, 255), relayed(true, 1)
		for _, step := range []struct{ nominated, want *wire }{{overTCP, s.first}, {overUDP, overUDP}, {overTCP, overUDP}} {
			step.nominated.call(nominate)
			s.pass(1200*time.Millisecond, s.first, overTCP, overUDP)
			s.uses(step.want, "of those that were nominated")
		}
	})
}

func TestAPeerOutlastsAnyGapUntilItsConsentEnds(t *testing.T) {
	inScene(t, func(t *testing.T, s scene) {
		s.pass(consentTimeout - time.Second)
		if status := s.Status(); status.State != Up || !status.Late {
			t.Fatalf("in a gap, the status is %+v", status)
		}
		old := s.first.checks[0]
		s.pass(slowRetryInterval, s.first)
		if status := s.Status(); status.Late || status.LastGap.To.Sub(status.LastGap.From) < consentTimeout-time.Second {
			t.Fatalf("after it, the status is %+v", status)
		}
		for range 2 * consentTimeout / time.Second {
			s.pass(time.Second)
			s.first.reply(old) // as someone might who had copied it
		}
		if s.State() != Down {
			t.Error("a copy of an old answer kept the peer up")
		}
	})
}

func TestALongRoundTripIsNeitherAGapNorALoss(t *testing.T) {
	inScene(t, func(t *testing.T, s scene) {
		const sweeps = 25 // 2.4 s
		var onTheWay [][]*stun.Message
		for sweep := range 1000 {
			s.pass(sweepInterval)
			onTheWay, s.first.checks = append(onTheWay, s.first.checks), nil
			if sweep >= sweeps {
				for _, check := range onTheWay[sweep-sweeps] {
					s.first.reply(check)
				}
			}
			if status := s.Status(); sweep > 600 && (status.Late || status.ListenBuffer > 0) {
				t.Fatalf("the status is %+v", status)
			}
		}
	})
}

func TestAnIdlePeerIsSeldomCheckedUnlessItsBrowserFallsSilent(t *testing.T) {
	inScene(t, func(t *testing.T, s scene) {
		s.SetIdle(true)
		checks := 0
		for range 24 { // a minute of Chromium's own checks
			s.first.call(nominate)
			for range 26 {
				s.pass(sweepInterval)
				checks += len(s.first.checks)
				s.first.answer()
			}
		}
		if checks > 5 {
			t.Errorf("there were %d checks in a minute", checks)
		}
		if s.pass(browserSilence + lateAfter); !s.Status().Late {
			t.Error("the silence was not noticed")
		}
	})
}
