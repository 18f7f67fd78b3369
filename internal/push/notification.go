package push

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// The most characters of a name and of a message that are shown. They keep any notification within recordSize.
const maxName, maxBody = 60, 200

type kind uint8

const (
	kindCall kind = iota
	kindMessage
	kindEmergency
	kindCount
)

var kinds = [kindCount]struct {
	name    string
	life    time.Duration // after which it is no longer delivered
	urgency webpush.Urgency
}{
	kindCall:      {"call", time.Minute, webpush.UrgencyHigh},
	kindMessage:   {"message", time.Hour, webpush.UrgencyNormal},
	kindEmergency: {"emergency", 10 * time.Minute, webpush.UrgencyHigh},
}

// notification is what a user is told.
type notification struct {
	kind        kind
	time        time.Time
	title, body string
	// subject is the group or the user that it is about. It replaces an earlier notification of the same kind and subject.
	subject string
	console bool // only a console can act on it
	// session is set for a call that another of the user's devices may yet answer.
	session string
}

func (n notification) expires() time.Time { return n.time.Add(kinds[n.kind].life) }

func (n notification) tag() string { return kinds[n.kind].name + " " + n.subject }

// payload is read by web/worker/notifications.js. page is the one that subscribed.
func (n notification) payload(page string) []byte {
	if n.console && !strings.HasPrefix(page, "console") {
		page = "console" + page
	}
	text, _ := json.Marshal(struct { // only plain values go in
		Kind  string `json:"kind"`
		Title string `json:"title"`
		Body  string `json:"body"`
		Tag   string `json:"tag"`
		Time  int64  `json:"time"`
		Page  string `json:"page"`
	}{kinds[n.kind].name, n.title, n.body, n.tag(), n.time.UnixMilli(), page})
	return text
}

// ofCall names the caller as the invitation does, which may be by an alias.
// Its words hold whether or not the call is still running when they are read.
func ofCall(inv pocserver.Invitation) notification {
	session := inv.Session
	n := notification{
		kind: kindCall, time: time.Now(), subject: cmp.Or(session.Group, inv.From.ID), console: inv.AsDispatcher,
		body: "Open Talkburst to join, if the call is still on.",
	}
	caller, group := name(cmp.Or(inv.From.Name, inv.From.ID)), name(session.GroupName)
	switch {
	case session.Announcement:
		n.title = "Announcement to " + group
		n.body = "Open Talkburst to see what you missed."
	case session.Incident != "":
		n.title = "You are called to " + group
	case inv.AsDispatcher:
		n.title = caller + " called the dispatcher of " + group
		n.body = "Open the console to call back."
	case session.Scope == pocserver.SubGroup || session.Kind == pocserver.OneToOne:
		n.title = caller + " called you"
		n.body = "Open Talkburst to call back."
	case session.Group == "":
		n.title = caller + " called you and others"
	default:
		n.title = caller + " called " + group
	}
	return n
}

func ofMessage(t pocserver.Text, directory *pocserver.Directory) notification {
	n := notification{kind: kindMessage, time: t.Time, subject: cmp.Or(t.Group, t.From.ID), body: clip(t.Body, maxBody)}
	n.title = name(t.From.Name) + " wrote to you"
	if t.Group != "" {
		n.title = name(t.From.Name) + " wrote to " + groupName(directory, t.Group)
	}
	return n
}

// ofEmergency bears the member's real name, as every emergency does. It leaves out their position.
func ofEmergency(e store.Emergency, directory *pocserver.Directory) notification {
	return notification{
		kind: kindEmergency, time: time.Now(), subject: e.Group + " " + e.User, console: true,
		title: "EMERGENCY: " + name(cmp.Or(directory.Users[e.User].DisplayName, e.User)),
		body:  "Raised in " + groupName(directory, e.Group) + ". Open the console.",
	}
}

func groupName(directory *pocserver.Directory, group string) string {
	return name(cmp.Or(directory.Groups[group].DisplayName, group))
}

// name isolates a name, so that its direction of writing cannot reorder the words around it.
func name(text string) string { return "\u2068" + clip(text, maxName) + "\u2069" }

func clip(text string, most int) string {
	characters := []rune(text)
	if len(characters) <= most {
		return text
	}
	return string(characters[:most]) + "…"
}
