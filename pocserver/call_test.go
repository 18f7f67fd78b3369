package pocserver

import (
	"context"
	"testing"
	"time"
)

func TestDispatchAdmission(t *testing.T) {
	text := Content{Parts: []Part{{Type: "text/plain; charset=utf-8", Body: []byte("hi")}}}
	running := func(w *world) { w.fleet() }
	noMedia := func(w *world) { w.devices["desk"].terms.Formats = nil }
	premium := func(w *world) { w.edit("fleet", func(g *Group) { g.QoE = QoEPremium }) }
	for name, c := range map[string]struct {
		from   string
		call   Call
		before []func(*world)
		want   error
	}{
		"unknown group":             {"desk", Call{Group: "nope"}, nil, ErrNotFound},
		"not a member":              {"outsider", Call{Group: "fleet"}, nil, ErrNotMember},
		"member asks as dispatcher": {"ann", Call{Group: "fleet", Scope: "x"}, []func(*world){func(w *world) { w.devices["ann"].terms.Dispatcher = true }}, ErrNotDispatcher},
		"barred privacy":            {"desk", Call{Group: "secure", Scope: "x"}, []func(*world){func(w *world) { w.devices["desk"].terms.Anonymous = true }}, ErrAnonymity},
		"unknown dispatch type":     {"desk2", Call{Group: "fleet", Scope: "x"}, []func(*world){running}, ErrUnknownScope},
		"barred content":            {"desk2", Call{Group: "fleet", Content: Content{Parts: []Part{{Type: "video/mp4"}}}}, []func(*world){running}, ErrContentType},
		"large content":             {"desk", Call{Group: "fleet", Content: Content{Parts: []Part{{Type: "image/png", Body: make([]byte, 17<<10)}}}}, nil, ErrContentSize},
		"allowed content":           {"desk", Call{Group: "fleet", Content: text}, nil, nil},
		"another dispatcher":        {"desk2", Call{Group: "fleet", Users: []string{"ann"}}, []func(*world){running}, ErrOtherDispatcher},
		"second entire group":       {"desk", Call{Group: "fleet"}, []func(*world){running, noMedia}, ErrGroupBusy},
		"sub-group of nobody":       {"desk", Call{Group: "fleet", Scope: SubGroup}, nil, ErrNobodyListed},
		"sub-group of strangers":    {"desk", Call{Group: "fleet", Users: []string{"outsider"}}, nil, ErrNotMember},
		"media before QoE":          {"desk", Call{Group: "fleet"}, []func(*world){premium, noMedia}, ErrNoMedia},
		"QoE before media":          {"desk", Call{Group: "fleet", Users: []string{"ann"}}, []func(*world){running, premium, noMedia}, ErrQoE},
		"priority, wrong profile":   {"desk", Call{Group: "fleet", ResourcePriority: true, QoE: QoEPremium}, nil, ErrQoE},
		"priority, no right":        {"desk", Call{Group: "fleet", ResourcePriority: true, QoE: QoEGovernment}, nil, ErrForbidden},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				for _, f := range c.before {
					f(w)
				}
				_, err := w.try(c.from, c.call)
				w.is(err, c.want)
			})
		})
	}
}

func TestQoEProfileOfASession(t *testing.T) {
	inWorld(t, func(w *world) {
		w.edit("secure", func(g *Group) { g.QoE = QoEPremium })
		if s := w.call("desk", Call{Group: "secure", QoE: QoEProfessional}).Session; s.QoE != QoEPremium || !s.QoEMandatory {
			t.Errorf("with a group profile: %+v", s)
		}
		if s := w.call("desk", Call{Group: "fleet", QoE: QoEProfessional}).Session; s.QoE != QoEProfessional || s.QoEMandatory {
			t.Errorf("without one: %+v", s)
		}
	})
}

func TestResourcePriorityIsAdmittedUnderLoad(t *testing.T) {
	inWorld(t, func(w *world) {
		d := testDirectory()
		d.Users["desk"] = User{Name: "desk", ResourcePriority: true}
		w.SetDirectory(d)
		w.online("bob")
		for range 9 {
			w.call("ann", Call{Users: []string{"bob"}})
		}
		_, err := w.try("desk", Call{Group: "fleet"})
		w.is(err, ErrOverloaded)
		w.call("desk", Call{Group: "fleet", ResourcePriority: true, QoE: QoEGovernment})
	}, func(s *Settings) { s.MaxSessions = 10 })
}

func TestContentReachesInviteesOrIsStripped(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann")
		w.call("desk", Call{Group: "fleet", Content: Content{Subject: "Fire", AlertInfo: "<a>", Parts: []Part{{Type: "video/mp4"}, {Type: "text/plain"}}}})
		if c := w.devices["ann"].invited[0].Content; c.Subject != "Fire" || c.AlertInfo != "" || len(c.Parts) != 1 || c.Parts[0].Type != "text/plain" {
			t.Errorf("ann got %+v", c)
		}
	}, func(s *Settings) { s.Content.Strip, s.Content.StripInfo = true, true })
}

func TestEntireGroupStaysOpenForUnitsComingOnShift(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("desk2")
		desk := w.fleet()
		w.wait(time.Hour)
		w.roster(desk, "desk*")
		w.online("ann")
		w.call("bob", Call{Group: "fleet", Scope: SubGroup})
		w.roster(desk, "ann bob desk*")
		w.invitations("desk2", 0)
	})
}

func TestSubGroupRunsBesideTheEntireGroup(t *testing.T) {
	inWorld(t, func(w *world) {
		all := w.fleet("ann", "bob")
		some := w.call("desk", Call{Group: "fleet", Users: []string{"ann", "outsider"}})
		w.roster(some, "ann desk*")
		_, err := w.try("bob", Call{Session: some.Session.ID})
		w.is(err, ErrForbidden)
		w.leg("ann").Leave()
		w.ended(CauseTooFew, "desk")
		w.roster(all, "ann bob desk*")

		_, err = w.try("desk", Call{Group: "fleet", Users: []string{"cy"}})
		w.is(err, ErrUnavailable)
	})
}

func TestMemberCallsEachDispatcherInTurn(t *testing.T) {
	inWorld(t, func(w *world) {
		_, err := w.try("ann", Call{Group: "fleet"})
		w.is(err, ErrNoDispatcher)

		w.devices["desk"].terms.Dispatcher = false
		w.online("desk", "desk2")
		w.roster(w.call("ann", Call{Group: "fleet"}), "ann desk2*")
		w.ended(CauseNotDispatcher, "desk")

		// Now there is an active dispatcher, and only they are called.
		w.roster(w.call("bob", Call{Group: "fleet"}), "bob desk2*")
		w.invitations("desk", 1)
		if !w.devices["desk2"].invited[0].AsDispatcher {
			t.Error("desk2 was not invited as dispatcher")
		}
	})
}

func TestMembersCallGoesToADispatcherWhoBecameActiveMeanwhile(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["desk"].answersAfter(5*time.Second, Ringing)
		w.online("desk", "desk2")
		time.AfterFunc(time.Second, func() { w.call("desk2", Call{Group: "fleet"}) })
		w.roster(w.call("ann", Call{Group: "fleet"}), "ann desk2*")
	})
}

func TestOneToOneAdHocAndPrearranged(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("bob", "cy")
		for kind, c := range map[Kind]struct {
			call   Call
			roster string
		}{
			OneToOne:    {Call{Users: []string{"bob"}}, "ann bob"},
			AdHoc:       {Call{Users: []string{"bob", "cy", "desk"}}, "ann bob cy"},
			Prearranged: {Call{Group: "crew"}, "ann bob cy"},
			Chat:        {Call{Group: "yard"}, "ann"},
		} {
			l := w.call("ann", c.call)
			if w.roster(l, c.roster); l.Session.Kind != kind {
				t.Errorf("a %s call is %s", kind, l.Session.Kind)
			}
		}
		w.devices["bob"].refuses(ErrDeclined)
		_, err := w.try("ann", Call{Users: []string{"bob"}})
		w.is(err, ErrDeclined)
		_, err = w.try("ann", Call{Users: make([]string, 50)})
		w.is(err, ErrTooMany)
	})
}

func TestRejoiningNeedsAnInvitationWithoutAGroup(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("bob", "cy")
		ann := w.call("ann", Call{Users: []string{"bob", "cy"}})
		w.leg("bob").Leave()
		w.call("bob", Call{Session: ann.Session.ID})
		_, err := w.try("outsider", Call{Session: ann.Session.ID})
		w.is(err, ErrForbidden)
		w.roster(ann, "ann bob cy")
	})
}

func TestCallingAgainReplacesTheOlderLeg(t *testing.T) {
	inWorld(t, func(w *world) {
		old := w.fleet("ann")
		w.roster(w.call("desk", Call{Session: old.Session.ID}), "ann desk*")
		if old.cause() != CauseReplaced {
			t.Errorf("the older leg ended with %q", old.cause())
		}
		old.Leave()
		w.roster(old, "ann desk*")
	})
}

func TestCallerGivesUpOrNobodyAnswers(t *testing.T) {
	inWorld(t, func(w *world) {
		w.devices["bob"].answersAfter(time.Hour, Ringing)
		w.online("bob")
		ctx, cancel := context.WithTimeout(w.Context(), time.Second)
		defer cancel()
		_, err := w.Call(ctx, Call{From: "ann", Users: []string{"bob"}, Terms: w.devices["ann"].terms}, w.devices["ann"].newLeg())
		w.is(err, context.DeadlineExceeded)

		start := time.Now()
		_, err = w.try("ann", Call{Users: []string{"bob"}})
		if w.is(err, ErrUnavailable); time.Since(start) != 30*time.Second || len(w.Sessions()) > 0 {
			t.Errorf("it rang for %v, and left %v", time.Since(start), w.Sessions())
		}
	})
}
