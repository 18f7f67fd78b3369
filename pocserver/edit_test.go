package pocserver

import (
	"maps"
	"testing"
	"testing/synctest"
	"time"
)

// editUsers changes the users, and leaves every group as it is.
func (w *world) editUsers(change func(map[string]User)) {
	d := &Directory{Users: maps.Clone(w.Directory().Users), Groups: w.Directory().Groups}
	change(d.Users)
	w.SetDirectory(d)
	synctest.Wait()
}

func TestEditWaitsOnlyForTheSessionsItAffects(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("bob")
		w.edit("yard", func(g *Group) { g.Policy.MaxLength = new(time.Hour) })
		fleet := w.fleet()
		resume := make(chan struct{})
		defer close(resume)
		for _, busy := range []*leg{w.call("ann", Call{Group: "yard"}), w.call("ann", Call{Users: []string{"bob"}})} {
			busy.post(func() { <-resume })
		}

		// As from the store, this directory shares no memory with the last.
		d := testDirectory()
		yard := d.Groups["yard"]
		yard.Policy.MaxLength = new(time.Hour)
		d.Groups["yard"] = yard
		d.Users["outsider"] = User{Name: "outsider", Role: RoleAdmin}
		d.Users["newcomer"] = User{Name: "newcomer"}
		delete(d.Groups["fleet"].Members, "bob")
		returned := make(chan struct{})
		go func() {
			w.SetDirectory(d)
			close(returned)
		}()
		synctest.Wait()
		select {
		case <-returned:
			w.roster(fleet, "desk*")
		default:
			t.Error("the edit waits for a session that it does not affect")
		}
	})
}

func TestDeletedUserLeavesEverySession(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob", "cy")
		w.devices["cy"].answersAfter(5*time.Second, Ringing)
		adHoc := w.call("desk", Call{Users: []string{"ann", "bob", "cy"}})
		yard := w.call("desk", Call{Group: "yard"})
		w.call("ann", Call{Group: "yard"})
		w.editUsers(func(users map[string]User) {
			delete(users, "ann")
			delete(users, "cy") // who is still being called
		})
		w.wait(10 * time.Second)
		w.roster(adHoc, "bob desk")
		w.roster(yard, "desk")
	})
}

func TestLosingTheRoleEndsAPatchAtOnce(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, yard := w.fleet(), w.call("desk", Call{Group: "yard"})
		w.is(w.Patch("desk", []string{fleet.Session.ID, yard.Session.ID}), nil)
		w.editUsers(func(users map[string]User) { users["desk"] = User{Name: "desk", Role: RoleMember} })
		if info, err := w.Session(yard.Session.ID); err != nil || info.Patch != "" {
			t.Errorf("the session is in patch %q (%v)", info.Patch, err)
		}
	})
}

func TestNewPolicyReachesARunningSession(t *testing.T) {
	inWorld(t, func(w *world) {
		w.edit("yard", func(g *Group) { g.Policy.MaxLength = new(time.Hour) })
		w.call("ann", Call{Group: "yard"})
		w.wait(time.Minute)
		w.edit("yard", func(g *Group) { g.Policy.MaxLength = new(time.Second) })
		w.ended(CauseMaxLength, "ann")
	})
}

func TestEditWhileAnUpstreamCallRingsIsNotMissed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.moveUpstream("crew").answering = func() {
			w.edit("crew", func(g *Group) { delete(g.Members, "ann") })
		}
		w.call("ann", Call{Group: "crew"})
		w.ended(CauseNotMember, "ann")
		w.noSessions()
	})
}

func TestEditReachesAnAnnouncementsOwnSession(t *testing.T) {
	inWorld(t, func(w *world) {
		w.online("ann", "bob")
		result := w.announce(w.Context(), notice("yard", 2*time.Second, 0))
		w.edit("yard", func(g *Group) { delete(g.Members, "ann") })
		w.ended(CauseNotMember, "ann")
		w.is(result(), nil)
	})
}
