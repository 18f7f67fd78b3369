package pages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"rsc.io/qr"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// choices are a select's values and labels, in turn.
type choices []string

var (
	roles    = choices{"member", "Member", "dispatcher", "Dispatcher", "admin", "Administrator"}
	kinds    = choices{"dispatch", "Dispatch", "prearranged", "Pre-arranged", "chat", "Chat"}
	profiles = choices{"", "Any", "basic", "Basic", "premium", "Premium", "professional", "Professional", "government", "Government"}
	yesOrNo  = choices{"", "As the server", "true", "Yes", "false", "No"}
)

func (c choices) label(value string) string {
	for pair := range slices.Chunk(c, 2) {
		if pair[0] == value {
			return pair[1]
		}
	}
	return value
}

type right struct {
	name, label string
	has         func(pocserver.Rights) bool
}

var rights = []right{
	{"dispatcher", "Dispatcher", func(r pocserver.Rights) bool { return r.Dispatcher }},
	{"anonymous", "May be anonymous", func(r pocserver.Rights) bool { return r.Anonymous }},
	{"invite", "May invite", func(r pocserver.Rights) bool { return r.Invite }},
	{"expel", "May expel", func(r pocserver.Rights) bool { return r.Expel }},
	{"listen-only", "Listens only", func(r pocserver.Rights) bool { return r.ListenOnly }},
	{"high", "High priority", func(r pocserver.Rights) bool { return r.Priority == tbcp.PriorityHigh }},
	{"pre-empts", "Pre-emptive priority", func(r pocserver.Rights) bool { return r.Priority == tbcp.PriorityPreemptive }},
}

func sorted[T any](byName map[string]T) (all []T) {
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[name])
	}
	return all
}

func isMember(g pocserver.Group, user string) bool {
	_, ok := g.Members[user]
	return ok
}

func groupsOf(roster store.Roster, match func(pocserver.Group) bool) string {
	var names []string
	for _, g := range sorted(roster.Groups) {
		if match(g) {
			names = append(names, g.Name)
		}
	}
	return strings.Join(names, ", ")
}

func controlledBy(domain string) func(pocserver.Group) bool {
	return func(g pocserver.Group) bool {
		_, host, _ := strings.Cut(g.Upstream, "@")
		host, _, _ = strings.Cut(strings.ReplaceAll(host, ";", ":"), ":")
		return strings.EqualFold(host, domain)
	}
}

// shown is the field for a setting that may be left to the server.
func shown[T any](value *T) string {
	if value == nil {
		return ""
	}
	if d, ok := any(*value).(time.Duration); ok {
		return fmt.Sprint(d.Seconds())
	}
	return fmt.Sprint(*value)
}

func subjects(entry store.AuditRecord) string {
	names := make([]string, len(entry.Subjects))
	for i, s := range entry.Subjects {
		names[i] = s.User
		if s.Alias != "" {
			names[i] += " as " + s.Alias
		}
	}
	return strings.Join(names, ", ")
}

func actor(entry store.AuditRecord) string { return cmp.Or(entry.Actor, "the server") }

// qrCode returns a code as an SVG path, and the side of its square with the quiet zone.
func qrCode(text string) (path string, side int) {
	const quiet = 4
	code, err := qr.Encode(text, qr.M)
	if err != nil {
		return "", 0 // too long for a code; the link itself is shown too
	}
	var b strings.Builder
	for y := range code.Size {
		for x := range code.Size {
			if code.Black(x, y) {
				fmt.Fprintf(&b, "M%d %dh1v1h-1z", x+quiet, y+quiet)
			}
		}
	}
	return b.String(), code.Size + 2*quiet
}

var scopeTexts = map[string]string{
	store.ScopeRead:       "see users, calls and events",
	store.ScopeRecordings: "hear and search the log",
	store.ScopeCalls:      "control calls, write and announce",
	store.ScopeIncidents:  "open and close them",
	store.ScopeTokens:     "let its pages act as any user",
	store.ScopeDirectory:  "edit users and groups",
	store.ScopeAdmin:      "set webhooks and administrators",
}
