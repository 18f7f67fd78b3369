package pocserver

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// upstreamServer is the other server, as a device with one leg for each call.
type upstreamServer struct {
	*device
	expelled []Target
	// answering, if set, runs while a call waits for its answer.
	answering func()
}

type upstreamTestLeg struct {
	*leg
	server *upstreamServer
}

func (u *upstreamServer) Call(context.Context, Group, Call) (UpstreamLeg, Terms, error) {
	if u.answering != nil {
		u.answering()
	}
	return upstreamTestLeg{u.newLeg(), u}, u.terms, nil
}

func (l upstreamTestLeg) Expel(_ context.Context, target Target) error {
	l.server.expelled = append(l.server.expelled, target)
	return nil
}

// moveUpstream puts a group under another server. w.leg("upstream") is then the latest leg to that server.
func (w *world) moveUpstream(group string) *upstreamServer {
	w.devices["upstream"] = &device{user: "upstream", terms: Terms{Formats: []media.Format{pcmu}}}
	u := &upstreamServer{device: w.devices["upstream"]}
	w.SetUpstream(u)
	w.edit(group, func(g *Group) { g.Upstream = "sip:" + group + "@other.example" })
	return u
}

func TestUpstreamServerDecidesTheFloor(t *testing.T) {
	inWorld(t, func(w *world) {
		w.moveUpstream("fleet")
		ann := w.call("ann", Call{Group: "fleet"})
		upstream := w.leg("upstream")

		ann.press()
		isA[tbcp.Request](w, upstream)
		ann.speak(400, 100*ms) // held until the grant
		w.heard("upstream", 400, 0)
		upstream.Participant.TBCP(tbcp.Granted{})
		isA[tbcp.Granted](w, ann)
		ann.speak(400, 900*ms)
		ann.release()
		isA[tbcp.Release](w, upstream)
		ann.speak(400, time.Second)
		w.heard("upstream", 400, time.Second)

		upstream.speak(600, time.Second) // its Taken was lost
		upstream.Participant.TBCP(tbcp.Taken{URI: "sip:zed@other.example"})
		isA[tbcp.Taken](w, ann)
		w.heard("ann", 600, time.Second)
		w.heard("upstream", 600, 0)

		upstream.Roster([]ParticipantInfo{
			{Identity: Identity{ID: "zed", Address: "sip:zed@other.example"}, Status: Connected},
			{Identity: ann.Identity, Status: Connected},
		})
		w.roster(ann, "ann zed")
		info, _ := w.Session(ann.Session.ID)
		if !info.Participants[0].Talking || info.Participants[1].Talking {
			t.Errorf("zed is not the one talker in %+v", info.Participants)
		}
	})
}

func TestUpstreamSessionTakesNoLocalCommands(t *testing.T) {
	inWorld(t, func(w *world) {
		u := w.moveUpstream("fleet")
		w.online("ann", "desk2")
		yard := w.call("desk", Call{Group: "yard"})
		desk := w.call("desk", Call{Group: "fleet"})
		id := desk.Session.ID
		w.roster(desk, "desk*")

		for _, actor := range []string{"desk", cad} {
			_, err := w.Invite(actor, id, []string{"ann"}, Content{})
			w.is(err, ErrForbidden)
			w.is(w.Transfer(w.Context(), actor, id, "desk2"), ErrForbidden)
			w.is(w.TakeFloor(actor, id), ErrForbidden)
			w.is(w.Alert(w.Context(), actor, id), ErrForbidden)
			w.is(w.Patch(actor, []string{id, yard.Session.ID}), ErrForbidden)
			w.is(w.Unpatch(actor, id), ErrForbidden)
		}
		_, err := w.try("ann", Call{Session: id})
		w.is(err, ErrForbidden)
		_, err = w.try("outsider", Call{Session: id})
		w.is(err, ErrNotMember)
		w.edit("fleet", func(g *Group) { g.Members["outsider"] = Rights{} })
		w.invitations("ann", 0)

		agreed, err := desk.Modify(Terms{Formats: []media.Format{pcmu}, Streams: []Stream{{Media: "video"}}})
		if err != nil || !slices.Equal(agreed.Streams, []Stream{{}}) {
			t.Errorf("a stream was not declined: %+v, %v", agreed.Streams, err)
		}
		_, err = desk.Modify(Terms{Streams: []Stream{{Media: "video"}}})
		w.is(err, ErrNoMedia)

		w.is(w.expel(cad, desk, Target{All: true}), ErrForbidden)
		w.is(w.expel("desk", desk, Target{Anonymous: true}), nil)
		if len(u.expelled) != 1 || !u.expelled[0].Anonymous {
			t.Errorf("the upstream server was asked to expel %+v", u.expelled)
		}
	})
}

func TestUpstreamSessionEndsWithEitherLeg(t *testing.T) {
	for name, c := range map[string]struct {
		user            string
		happens         func(w *world)
		local, upstream Cause
	}{
		"the member leaves":       {"ann", func(w *world) { w.leg("ann").Leave() }, CauseLeft, CauseOriginatorLeft},
		"the device closes":       {"ann", func(w *world) { w.leg("ann").LeaveDevice() }, CauseLeft, CauseOriginatorLeft},
		"the dispatcher leaves":   {"desk", func(w *world) { w.leg("desk").Leave() }, CauseLeft, CauseDispatcherLeft},
		"the member is gone":      {"ann", func(w *world) { w.leg("ann").Gone() }, CauseLostContact, CauseLostContact},
		"the dispatcher is gone":  {"desk", func(w *world) { w.leg("desk").Gone() }, CauseDispatcherGone, CauseDispatcherGone},
		"the server hangs up":     {"ann", func(w *world) { w.leg("upstream").Leave() }, CauseUpstream, CauseUpstream},
		"the server expels":       {"ann", func(w *world) { w.leg("upstream").Released(CauseExpelled) }, CauseExpelled, CauseExpelled},
		"the server drops speech": {"ann", func(w *world) { w.leg("upstream").Accept(Terms{}) }, CauseNoMedia, CauseNoMedia},
		"the server falls silent": {"ann", func(w *world) {
			w.devices["upstream"].setDead(true)
			w.wait(time.Minute)
		}, CauseLostContact, CauseLostContact},
		"the member is taken out of the group": {"ann", func(w *world) {
			w.edit("fleet", func(g *Group) { delete(g.Members, "ann") })
		}, CauseNotMember, CauseOriginatorLeft},
		"the group comes home": {"ann", func(w *world) {
			w.edit("fleet", func(g *Group) { g.Upstream = "" })
		}, CauseGroupDeleted, CauseGroupDeleted},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.moveUpstream("fleet")
				w.call(c.user, Call{Group: "fleet"})
				w.wait(10 * time.Minute) // no release policy applies here
				c.happens(w)
				w.ended(c.local, c.user)
				w.ended(c.upstream, "upstream")
				w.noSessions()
			})
		})
	}
}

func TestUpstreamInvitationReachesTheMember(t *testing.T) {
	inWorld(t, func(w *world) {
		u := w.moveUpstream("crew")
		deliver := func(user string) error {
			inv := Invitation{To: user, Session: Session{Group: "crew"}}
			_, err := w.Deliver(w.Context(), inv, upstreamTestLeg{u.newLeg(), u}, u.terms)
			return err
		}
		w.is(deliver("outsider"), ErrNotFound)
		w.is(deliver("ann"), ErrUnavailable)
		w.online("ann")
		w.is(deliver("ann"), nil)
		w.leg("upstream").speak(600, time.Second)
		w.heard("ann", 600, time.Second)
	})
}
