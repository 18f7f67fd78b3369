package console

import (
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

func (s *site) groups(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, pages.Groups(frame(w, r), s.store.Roster(), nil))
}

func (s *site) addGroup(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	g := pocserver.Group{Name: store.Name(field(r, "name")), DisplayName: field(r, "display"), Kind: pocserver.Kind(field(r, "kind"))}
	again := func(f pages.Frame) templ.Component { return pages.Groups(f, s.store.Roster(), r.PostForm) }
	s.edit(w, r, "admin/groups/"+g.Name, again, func(e *store.Edit, roster store.Roster) error {
		if _, exists := roster.Groups[g.Name]; exists {
			return store.InvalidError("there is a group named " + g.Name + " already")
		}
		return e.PutGroup(g)
	})
}

// namedGroup returns the group that the address names, or answers 404.
func (s *site) namedGroup(w http.ResponseWriter, r *http.Request) (pocserver.Group, bool) {
	g, ok := s.store.Roster().Groups[r.PathValue("name")]
	if !ok {
		fail(w, r, http.StatusNotFound, "There is no such group.")
	}
	return g, ok
}

func (s *site) groupPage(g pocserver.Group) func(pages.Frame) templ.Component {
	return func(f pages.Frame) templ.Component {
		f.Version = versionOf(g)
		return pages.Group(f, s.store.Roster(), g)
	}
}

func (s *site) group(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	if g, ok := s.namedGroup(w, r); ok {
		render(w, r, http.StatusOK, s.groupPage(g)(frame(w, r)))
	}
}

func (s *site) saveGroup(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	g, ok := s.namedGroup(w, r)
	if !ok {
		return
	}
	g.DisplayName, g.Kind, g.QoE, g.Upstream = field(r, "display"), pocserver.Kind(field(r, "kind")), pocserver.QoE(field(r, "qoe")), field(r, "upstream")
	g.Record, g.FleetHearsFleet, g.StandbyTakeover = checked(r, "record"), checked(r, "fleet-hears-fleet"), checked(r, "standby-takeover")
	g.Members = membersIn(r)
	var fault error
	g.Policy = pocserver.PolicyOverride{
		AutoRelease:               optional(r, "auto-release", strconv.ParseBool, &fault),
		SessionRelease:            optional(r, "session-release", strconv.ParseBool, &fault),
		AnyoneReleases:            optional(r, "release-right", strconv.ParseBool, &fault),
		ReleaseWhenSpeechInactive: optional(r, "release-when-speech-inactive", strconv.ParseBool, &fault),
		RemainingParticipants:     optional(r, "number-of-remaining-participants", strconv.Atoi, &fault),
		MaxLength:                 optional(r, "session-max-length", parseSeconds, &fault),
		Inactivity:                optional(r, "inactivity", parseSeconds, &fault),
	}
	again := func(f pages.Frame) templ.Component { return pages.Group(f, s.store.Roster(), g) }
	s.edit(w, r, "admin/groups/"+g.Name, again, func(e *store.Edit, roster store.Roster) error {
		current, exists := roster.Groups[g.Name]
		if !exists {
			return fmt.Errorf("group %q %w", g.Name, store.ErrNotFound)
		}
		if isStale(r, versionOf(current)) {
			return staleForm{s.groupPage(current)}
		}
		if fault != nil {
			return fault
		}
		return e.PutGroup(g)
	})
}

// membersIn reads the table of rights, in which each column is a list of users.
func membersIn(r *http.Request) map[string]pocserver.Rights {
	has := make(map[string]map[string]bool)
	for name, users := range r.PostForm {
		has[name] = setOf(users)
	}
	members := make(map[string]pocserver.Rights)
	for user := range has["member"] {
		rights := pocserver.Rights{Dispatcher: has["dispatcher"][user], Anonymous: has["anonymous"][user],
			Invite: has["invite"][user], Expel: has["expel"][user], ListenOnly: has["listen-only"][user]}
		if has["pre-empts"][user] {
			rights.Priority = tbcp.PriorityPreemptive
		} else if has["high"][user] {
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

func (s *site) deleteGroup(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	if g, ok := s.namedGroup(w, r); ok {
		s.edit(w, r, "admin/groups", s.groupPage(g), func(e *store.Edit, _ store.Roster) error { return e.DeleteGroup(g.Name) })
	}
}
