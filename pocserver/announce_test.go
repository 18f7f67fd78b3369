package pocserver

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const noticeHz = 1000

func notice(group string, d time.Duration, priority tbcp.Priority) Announcement {
	return Announcement{Group: group, Name: "Notice", Sound: tone.Sine(noticeHz, 8000, d), Rate: 8000, Priority: priority}
}

// announce starts an announcement. Its result waits for the end, and checks that no guest stays.
func (w *world) announce(ctx context.Context, a Announcement) (result func() error) {
	done := make(chan error, 1)
	go func() {
		_, err := w.Announce(ctx, cad, a)
		done <- err
	}()
	w.wait(0)
	return func() error {
		w.Helper()
		err := <-done
		w.wait(0)
		w.inEverySession(func(s *session) {
			if s.Announcement || len(s.bySSRC) != len(s.participants) {
				w.Errorf("left behind: %+v with %d talkers", s.Session, len(s.bySSRC))
			}
		})
		return err
	}
}

func TestAnnouncementPlaysWholeInARunningCall(t *testing.T) {
	inWorld(t, func(w *world) {
		w.fleet("ann", "bob")
		result := w.announce(w.Context(), notice("fleet", 2*time.Second, 0))
		if m := isA[tbcp.Taken](w, w.leg("ann")); m.Name != "Notice" {
			w.Errorf("the talker is %q", m.Name)
		}
		w.is(result(), nil)
		for _, user := range []string{"desk", "ann", "bob"} {
			w.heard(user, noticeHz, 2*time.Second)
			isA[tbcp.Idle](w, w.leg(user))
		}
		w.invitations("ann", 1)
	})
}

func TestAnnouncementQueuesOrPreempts(t *testing.T) {
	for priority, talk := range map[tbcp.Priority]time.Duration{tbcp.PriorityNormal: 2 * time.Second, tbcp.PriorityPreemptive: 260 * ms} {
		inWorld(t, func(w *world) {
			ann := w.call("ann", Call{Group: "yard"})
			w.call("bob", Call{Group: "yard"})
			ann.press()
			result := w.announce(w.Context(), notice("yard", time.Second, priority))
			ann.speak(400, 2*time.Second)
			ann.release()
			w.is(result(), nil)
			w.heard("bob", 400, talk)
			w.heard("bob", noticeHz, time.Second)
		})
	}
}

func TestAnnouncementIsCutShort(t *testing.T) {
	for name, cut := range map[string]func(*world, *leg){
		"by the dispatcher's press": func(_ *world, desk *leg) { desk.press() },
		"by taking the floor":       func(w *world, desk *leg) { w.is(w.TakeFloor("desk", desk.Session.ID), nil) },
		"by an alert":               func(w *world, desk *leg) { w.is(w.Alert(w.Context(), "desk", desk.Session.ID), nil) },
		"by the end of the call":    func(_ *world, desk *leg) { desk.Leave() },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				desk := w.fleet("ann")
				result := w.announce(w.Context(), notice("fleet", 10*time.Second, tbcp.PriorityPreemptive))
				w.wait(990 * ms)
				cut(w, desk)
				w.is(result(), ErrInterrupted)
				w.heard("ann", noticeHz, time.Second)
			})
		})
	}
}

func TestQueuedAnnouncementGivesUp(t *testing.T) {
	inWorld(t, func(w *world) {
		desk := w.fleet("ann")
		desk.press()
		result := w.announce(w.Context(), notice("fleet", time.Second, 0))
		desk.speak(400, floorWait+time.Second)
		w.is(result(), ErrFloorTaken)
		result = w.announce(w.Context(), notice("fleet", time.Second, 0))
		desk.Leave()
		w.is(result(), ErrInterrupted)
		w.heard("ann", noticeHz, 0)
	}, func(s *Settings) { s.Floor.TalkLimit = 0 })
}

func TestAnnouncementMakesACallWhereNobodyTalks(t *testing.T) {
	for _, group := range []string{"fleet", "crew", "yard"} {
		inWorld(t, func(w *world) {
			w.online("ann", "bob", "cy", "desk")
			w.devices["bob"].answersAfter(time.Second, Ringing)
			w.SetEmergency(group, "cy", true)
			result := w.announce(w.Context(), notice(group, 2*time.Second, 0))
			for _, user := range []string{"ann", "cy", "desk"} {
				w.leg(user).press()
				isA[tbcp.Deny](w, w.leg(user))
			}
			w.is(result(), nil)
			for _, user := range []string{"ann", "bob", "cy", "desk"} {
				w.heard(user, noticeHz, 2*time.Second)
				w.ended(CauseAnnounced, user)
			}
			if len(w.sessions)+len(w.loops) > 0 {
				w.Errorf("left behind: %v, %v", w.sessions, w.loops)
			}
		})
	}
}

func TestAnnouncementLeavesARealCallAlone(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob")
		result := w.announce(w.Context(), notice("crew", 3*time.Second, 0))
		w.wait(time.Second)
		cy := w.call("cy", Call{Group: "crew"})
		cy.say(400, time.Second)
		w.is(result(), nil)
		w.roster(cy, "ann bob cy")
		w.heard("ann", 400, time.Second)
		w.heard("ann", noticeHz, 3*time.Second)
		w.heard("cy", noticeHz, 0)
	})
}

func TestAnnouncementReachesOneListenerWhileOthersRing(t *testing.T) {
	for _, group := range []string{"crew", "fire"} {
		inWorld(t, func(w *world) {
			w.online("ann", "bob")
			w.devices["ann"].answersAfter(2*time.Second, Ringing)
			w.devices["bob"].answersAfter(time.Hour, Ringing)
			if group == "fire" {
				w.incident("ann", "bob")
			}
			w.is(w.announce(w.Context(), notice(group, time.Second, 0))(), nil)
			w.heard("ann", noticeHz, time.Second)
		})
	}
}

func TestAnnouncementFailsWithNobodyReachable(t *testing.T) {
	inWorld(t, func(w *world) {
		w.is(w.announce(w.Context(), notice("crew", time.Second, 0))(), ErrUnavailable)
		w.online("ann")
		w.devices["ann"].answersAfter(time.Hour, Ringing)
		w.is(w.announce(w.Context(), notice("crew", time.Second, 0))(), ErrUnavailable)
		w.noSessions()
		w.incident("ann", "bob")
		w.is(w.announce(w.Context(), notice("fire", time.Second, 0))(), ErrUnavailable)
	})
}

func TestAnnouncementStopsWithItsContext(t *testing.T) {
	for _, after := range []time.Duration{510 * ms, 1210 * ms, 3010 * ms} { // ringing, lead, sound
		inWorld(t, func(w *world) {
			w.online("ann")
			w.devices["ann"].answersAfter(time.Second, Ringing)
			ctx, cancel := context.WithTimeout(w.Context(), after)
			defer cancel()
			w.is(w.announce(ctx, notice("crew", 10*time.Second, 0))(), context.DeadlineExceeded)
			w.noSessions()
		})
	}
}

func TestAnnouncementIsRefusedBeforeAnyoneIsCalled(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann")
		_, err := w.Announce(w.Context(), "desk", notice("crew", time.Second, 0))
		w.is(err, ErrForbidden)
		w.is(w.announce(w.Context(), notice("nowhere", time.Second, 0))(), ErrNotFound)
		for _, c := range []struct {
			samples, rate int
			want          string
		}{{30*8000 + 1, 8000, "too-long"}, {0, 8000, "invalid"}, {800, 0, "invalid"}, {800, 44100, "invalid"}} {
			_, err := w.Announce(w.Context(), cad, Announcement{Group: "crew", Sound: make([]int16, c.samples), Rate: c.rate})
			if e, ok := errors.AsType[*Error](err); !ok || e.Code != c.want {
				w.Errorf("%+v: got %v", c, err)
			}
		}
		w.invitations("ann", 0)
	})
}

func TestAnnouncementOfExactlyTheTalkLimitPlaysWhole(t *testing.T) {
	const limit = 2 * time.Second
	for _, rate := range []int{8000, 16000, 48000} {
		for _, grace := range []time.Duration{0, time.Second} {
			t.Run(fmt.Sprint(rate, " ", grace), func(t *testing.T) {
				inWorld(t, func(w *world) {
					w.fleet("ann")
					w.is(w.announce(w.Context(), Announcement{Group: "fleet", Sound: tone.Sine(noticeHz, rate, limit), Rate: rate})(), nil)
					w.heard("ann", noticeHz, limit)
				}, func(s *Settings) { s.Floor.TalkLimit, s.Floor.Grace = limit, grace })
			})
		}
	}
}
