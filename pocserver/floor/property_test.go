package floor

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Clients that believe only what they are told never think that two hold the
// floor, and when everyone falls silent the floor ends up idle with no timer.
func TestRandomEventsKeepOneHolder(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		now := time.Unix(0, 0)
		f := New(now, testTimers)
		granted := map[uint32]bool{}
		check := func() {
			for _, send := range f.Drain() {
				switch send.Message.(type) {
				case tbcp.Granted:
					granted[send.To] = true
				case tbcp.Idle, tbcp.Taken:
					delete(granted, send.To)
				}
			}
			holder, _ := f.Holder()
			queue := slices.Sorted(slices.Values(f.Queue()))
			switch {
			case len(granted) > 1 || holder != 0 && !granted[holder] || holder == 0 && len(granted) > 0:
				t.Fatalf("seed %d: holder is %d, but granted are %v", seed, holder, granted)
			case holder == 0 && len(queue) > 0, slices.Contains(queue, holder), len(slices.Compact(slices.Clone(queue))) != len(queue):
				t.Fatalf("seed %d: holder is %d, queue %v", seed, holder, queue)
			}
		}
		wait := func(d time.Duration) {
			now = now.Add(d)
			for at := f.Deadline(); due(now, at); at = f.Deadline() {
				f.Tick(at)
				check()
			}
		}
		for range 300 {
			switch who := r.Uint32N(5) + 1; r.IntN(12) {
			case 0, 1:
				f.Join(now, Participant{SSRC: who, Queuing: r.IntN(4) > 0, MaxPriority: tbcp.Priority(r.IntN(4)), Rank: Rank(r.IntN(6) / 2 * r.IntN(2))})
			case 2:
				f.Leave(now, who)
				delete(granted, who)
			case 3, 4, 5:
				f.Receive(now, who, tbcp.Request{Priority: tbcp.Priority(r.IntN(4))})
			case 6:
				f.Receive(now, who, tbcp.Release{LastSeq: uint16(r.IntN(9)), IgnoreSeq: r.IntN(2) == 0})
			case 7, 8:
				if holds := granted[who]; f.Speech(now, who, uint16(r.IntN(9))) != holds {
					t.Fatalf("seed %d: speech of %d forwarded: %v", seed, who, !holds)
				}
			case 9:
				f.Seize(now, who)
			case 10:
				f.Cut(now)
			default:
				wait(time.Duration(r.IntN(3000)) * time.Millisecond)
			}
			check()
		}
		wait(10 * time.Minute)
		if holder, _ := f.Holder(); holder != 0 || !f.Deadline().IsZero() {
			t.Fatalf("seed %d: after silence, holder is %d and deadline %v", seed, holder, f.Deadline())
		}
	}
}
