package pocserver

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestRandomShiftsKeepTheInvariants(t *testing.T) {
	seen := make(map[string]bool)
	for seed := range uint64(60) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			inWorld(t, func(w *world) {
				s := shift{world: w, Rand: rand.New(rand.NewPCG(seed, 0))}
				w.devices["cy"].terms.Anonymous = true
				for range 250 {
					s.step()
					w.wait(0)
					s.check()
				}
				s.checkNothingIsLeft()
				for _, e := range w.log {
					seen[string(e.Action)], seen[string(e.Cause)] = true, true
				}
			})
		})
	}
	for _, want := range []string{"expel", "patch", "transfer", "released", "dispatcher-gone", "group-deleted", "inactive", "incident-closed", "announcement-over"} {
		if !seen[want] {
			t.Errorf("no seed reached %q", want)
		}
	}
}

type shift struct {
	*world
	*rand.Rand
	commands sync.WaitGroup
}

func pick[T any](s *shift, from ...T) T { return from[s.IntN(len(from))] }

func (s *shift) liveLegs() (legs []*leg) {
	for _, name := range slices.Sorted(maps.Keys(s.devices)) {
		d := s.devices[name]
		d.mu.Lock()
		for _, l := range d.legs {
			if l.Participant != nil && l.end == "" {
				legs = append(legs, l)
			}
		}
		d.mu.Unlock()
	}
	return legs
}

func (s *shift) step() {
	users := []string{"desk", "desk2", "ann", "bob", "cy"}
	user, other, group := pick(s, users...), pick(s, users...), pick(s, "fleet", "fleet", "secure", "crew", "yard", "fire")
	d, legs := s.devices[user], s.liveLegs()
	switch n := s.IntN(21); {
	case n == 20:
		a := notice(group, 200*ms, pick(s, tbcp.PriorityNormal, tbcp.PriorityPreemptive))
		s.commands.Go(func() { _, _ = s.Announce(s.Context(), cad, a) })
	case n == 6 && group == "fire":
		s.edit(group, pick(s, func(g *Group) { *g = incidentOf(user, other, "ann") }, func(g *Group) { *g = incidentOf(users...) }, func(g *Group) { *g = Group{} }))
	case n < 3:
		call := pick(s, Call{Group: group}, Call{Group: group}, Call{Group: group, Users: []string{other}}, Call{Users: []string{other, "ann"}})
		if len(legs) > 0 && s.IntN(4) == 0 {
			call = Call{Session: pick(s, legs...).Session.ID}
		}
		call.From, call.Terms = user, d.terms
		ctx, cancel := context.WithTimeout(s.Context(), pick(s, time.Second, time.Minute))
		s.commands.Go(func() {
			defer cancel()
			_, _ = s.Call(ctx, call, d.newLeg())
		})
	case n < 5:
		s.Attach(user, d)
	case n == 5:
		pick(s, func() { d.refuses(ErrBusy) }, func() { d.responds(nil) }, func() { d.setDead(true) }, func() { d.setDead(false) },
			func() { d.answersAfter(3*time.Second, Ringing) }, func() { d.answersAfter(time.Second, Unconfirmed) }, func() { s.Detach(user, d, Offline) })()
	case n == 6:
		s.edit(group, pick(s,
			func(g *Group) { *g = testDirectory().Groups[group]; g.StandbyTakeover = true },
			func(g *Group) { *g = testDirectory().Groups[group]; delete(g.Members, user) },
			func(g *Group) { *g = testDirectory().Groups[group]; g.Members[user] = Rights{ListenOnly: true} },
			func(g *Group) { *g = testDirectory().Groups[group]; g.Policy.SessionRelease = new(true) },
			func(g *Group) { *g = Group{} }))
	case n < 9 || len(legs) == 0:
		s.wait(pick(s, 100*ms, time.Second, 5*time.Second, 31*time.Second))
	default:
		s.stepInCall(pick(s, legs...), other)
	}
}

func (s *shift) stepInCall(l *leg, other string) {
	actor, id := l.device.user, l.Session.ID
	target := pick(s, Target{IDs: []string{other}}, Target{IDs: []string{other, actor}}, Target{Anonymous: true}, Target{All: true})
	speak := func() { l.Participant.RTP(media.Packet{Format: pcmu, Payload: make([]byte, 160)}) }
	pick(s, l.press, l.press, l.press, l.release, speak, speak,
		pick(s, func() { _ = s.Patch(actor, []string{id, pick(s, s.liveLegs()...).Session.ID}) }, func() { _ = s.TakeFloor(actor, id) },
			func() { s.commands.Go(func() { _ = s.Alert(s.Context(), actor, id) }) }, func() { s.SetEmergency(l.Session.Group, actor, s.IntN(2) == 0) }),
		pick(s, l.Leave, l.Gone, l.Unreachable),
		func() { _, _ = s.Expel(s.Context(), actor, id, target) },
		func() { _, _ = s.Invite(actor, id, []string{other}, Content{}) },
		func() { s.commands.Go(func() { _ = s.Transfer(s.Context(), actor, id, "") }) })()
}

func (s *shift) check() {
	holders, answered := make(map[string]int), make(map[string]int)
	for _, l := range s.liveLegs() {
		answered[l.Session.ID]++
		l.locked(func() {
			for _, m := range slices.Backward(l.messages) {
				switch m.(type) {
				case tbcp.Granted:
					holders[l.Session.ID]++
					return
				case tbcp.Idle, tbcp.Taken:
					return
				}
			}
		})
	}
	active := make(map[string]string)
	for id, legs := range answered {
		info, err := s.Session(id)
		if err != nil || holders[id] > 1 || legs != len(info.Participants) {
			s.Fatalf("%d legs, %d of them granted, in %+v (%v)", legs, holders[id], info, err)
		}
		if info.Kind != Dispatch {
			continue
		}
		dispatchers := slices.DeleteFunc(info.Participants, func(p ParticipantInfo) bool { return !p.Dispatcher })
		if len(dispatchers) != 1 || active[info.Group] != "" && active[info.Group] != dispatchers[0].ID {
			s.Fatalf("dispatchers are %+v in %+v; elsewhere %q", dispatchers, info.Session, active[info.Group])
		}
		active[info.Group] = dispatchers[0].ID
	}
}

// checkNothingIsLeft lets every device die, which must clear the server by itself.
func (s *shift) checkNothingIsLeft() {
	for _, d := range s.devices {
		d.setDead(true)
	}
	s.edit("fire", func(g *Group) { *g = Group{} }) // only closing ends an incident
	s.wait(2 * time.Minute)
	s.commands.Wait()
	balance := make(map[EventType]int)
	for _, e := range s.stream {
		balance[e.Type]++
	}
	if len(s.liveLegs())+len(s.sessions)+len(s.loops)+len(s.groupLoops) > 0 || balance[SessionStarted] != balance[SessionEnded] ||
		balance[ParticipantJoined] != balance[ParticipantLeft] || balance[BurstStarted] != balance[BurstEnded] {
		s.Errorf("left behind: legs %v, sessions %v, loops %v; events %v", s.liveLegs(), s.Sessions(), s.loops, balance)
	}
}
