package console

import (
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

func (s *site) groups(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	render(w, r, http.StatusOK, pages.Groups(frame(w, r), s.store.Roster(), nil))
}

func (s *site) addGroup(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	name := store.Name(field(r, "name"))
	err := s.directory.AddGroup(r.Context(), actor, name, service.GroupChange{Set: func(g *pocserver.Group) error {
		g.DisplayName = field(r, "display")
		g.Kind = pocserver.Kind(field(r, "kind"))
		return nil
	}})
	again := func(f pages.Frame) templ.Component { return pages.Groups(f, s.store.Roster(), r.PostForm) }
	finishEdit(w, r, err, "admin/groups/"+name, again)
}

// namedGroup returns the group that the address names, or answers 404.
func (s *site) namedGroup(w http.ResponseWriter, r *http.Request) (pocserver.Group, bool) {
	g, ok := s.store.Roster().Groups[r.PathValue("name")]
	if !ok {
		fail(w, r, http.StatusNotFound, "There is no such group.")
	}
	return g, ok
}

// groupPage shows a group as it is stored.
func (s *site) groupPage(g pocserver.Group) formPage {
	return func(f pages.Frame) templ.Component {
		f.Version = service.GroupVersion(g)
		return pages.Group(f, s.store.Roster(), g)
	}
}

func (s *site) group(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	if g, ok := s.namedGroup(w, r); ok {
		render(w, r, http.StatusOK, s.groupPage(g)(frame(w, r)))
	}
}

func (s *site) saveGroup(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	group, ok := s.namedGroup(w, r)
	if !ok {
		return
	}
	change := service.GroupChange{Set: func(g *pocserver.Group) error { return fillGroup(g, r) }, Version: field(r, versionField)}
	err := s.directory.ChangeGroup(r.Context(), actor, group.Name, change)
	if errors.Is(err, service.ErrStale) {
		if current, ok := s.namedGroup(w, r); ok {
			refuseStale(w, r, s.groupPage(current))
		}
		return
	}
	finishEdit(w, r, err, "admin/groups/"+group.Name, func(f pages.Frame) templ.Component {
		_ = fillGroup(&group, r) // the frame has the complaint
		return pages.Group(f, s.store.Roster(), group)
	})
}

// fillGroup copies a group's form. After an error, all the fields that could be read are set.
func fillGroup(g *pocserver.Group, r *http.Request) (fault error) {
	g.DisplayName = field(r, "display")
	g.Kind = pocserver.Kind(field(r, "kind"))
	g.QoE = pocserver.QoE(field(r, "qoe"))
	g.Upstream = field(r, "upstream")
	g.Record = checked(r, "record")
	g.FleetHearsFleet = checked(r, "fleet-hears-fleet")
	g.StandbyTakeover = checked(r, "standby-takeover")
	g.Members = membersIn(r)
	g.Policy = pocserver.PolicyOverride{
		AutoRelease:               optional(r, "auto-release", strconv.ParseBool, &fault),
		SessionRelease:            optional(r, "session-release", strconv.ParseBool, &fault),
		AnyoneReleases:            optional(r, "release-right", strconv.ParseBool, &fault),
		ReleaseWhenSpeechInactive: optional(r, "release-when-speech-inactive", strconv.ParseBool, &fault),
		RemainingParticipants:     optional(r, "number-of-remaining-participants", strconv.Atoi, &fault),
		MaxLength:                 optional(r, "session-max-length", parseSeconds, &fault),
		Inactivity:                optional(r, "inactivity", parseSeconds, &fault),
	}
	return fault
}

// membersIn reads the table of rights, in which each column is a list of users.
func membersIn(r *http.Request) map[string]pocserver.Rights {
	type cell struct{ column, user string }
	ticked := make(map[cell]bool)
	for column, users := range r.PostForm {
		for _, user := range users {
			ticked[cell{column, user}] = true
		}
	}
	members := make(map[string]pocserver.Rights)
	for _, user := range r.PostForm["member"] {
		has := func(column string) bool { return ticked[cell{column, user}] }
		rights := pocserver.Rights{
			Dispatcher: has("dispatcher"), Anonymous: has("anonymous"), Invite: has("invite"), Expel: has("expel"),
			ListenOnly: has("listen-only"),
		}
		if has("pre-empts") {
			rights.Priority = tbcp.PriorityPreemptive
		} else if has("high") {
			rights.Priority = tbcp.PriorityHigh
		}
		members[user] = rights
	}
	return members
}

// optional reads a field that is empty for the server's own setting.
func optional[T any](r *http.Request, name string, parse func(string) (T, error), fault *error) *T {
	if field(r, name) == "" {
		return nil
	}
	value, err := parse(field(r, name))
	if err != nil {
		*fault = store.InvalidError(strconv.Quote(field(r, name)) + " is not a value for " + name)
		return nil // shown again as 0, a time limit would mean never
	}
	return &value
}

// parseSeconds reads a number field. The store keeps milliseconds, so less than one would turn into never.
func parseSeconds(s string) (time.Duration, error) {
	seconds, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return 0, err
	}
	if seconds > 0 && seconds < 0.001 {
		return 0, strconv.ErrRange
	}
	return time.ParseDuration(strconv.FormatFloat(seconds, 'f', 3, 64) + "s") // which refuses NaN, and too much
}

func (s *site) deleteGroup(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	if g, ok := s.namedGroup(w, r); ok {
		err := s.directory.DeleteGroup(r.Context(), actor, g.Name)
		finishEdit(w, r, err, "admin/groups", s.groupPage(g))
	}
}
