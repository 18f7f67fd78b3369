package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// protocolVersion rises only for a change that old clients cannot ignore.
const protocolVersion = 1

// request is any message from a page. Which fields count depends on Type.
type request struct {
	Type string `json:"type"`
	ID   int    `json:"id"` // if not 0, it is answered by a result

	Version    int       `json:"version"`
	Resume     string    `json:"resume"`
	Dispatcher bool      `json:"dispatcher"`
	Token      string    `json:"token"`
	Rejoin     bool      `json:"rejoin"`
	Since      time.Time `json:"since"`

	Peer    int      `json:"peer"`
	SDP     string   `json:"sdp"`
	Hearing bool     `json:"hearing"`
	Faults  []string `json:"faults"`
	Muted   []string `json:"muted"`

	Session   string   `json:"session"`
	Group     string   `json:"group"`
	Users     []string `json:"users"`
	Anonymous bool     `json:"anonymous"`
	All       bool     `json:"all"`
	To        string   `json:"to"`
	Call      int      `json:"call"`
	Press     int      `json:"press"`
	Priority  uint8    `json:"priority"`

	Sessions  []string        `json:"sessions"`
	Text      string          `json:"text"`
	Message   string          `json:"message"`
	Emergency int64           `json:"emergency"`
	Position  *positionView   `json:"position"`
	Search    search          `json:"search"`
	Key       string          `json:"key"`
	Value     json.RawMessage `json:"value"`

	grant *store.Grant // the sender's
	fault error        // why the message could not be read
}

// fields is the body of a message to a page.
type fields map[string]any

func encode(messageType string, f fields) []byte {
	if f == nil {
		f = fields{}
	}
	f["type"] = messageType
	b, err := json.Marshal(f)
	if err != nil {
		panic(err) // only plain values go in
	}
	return b
}

var (
	errTooManyConnections = &pocserver.Error{Code: "too-many-connections", Text: "There are too many connections. Close another Talkburst window."}
	errTooManyCalls       = &pocserver.Error{Code: "too-many-calls", Text: "This window is in too many calls. Leave one first."}
	errTooManyRequests    = &pocserver.Error{Code: "too-many-requests", Text: "Too many requests are waiting. Try again in a moment."}
	errSignedOut          = &pocserver.Error{Code: "signed-out", Text: "You have been signed out. Sign in again."}
	errReplaced           = &pocserver.Error{Code: "replaced", Text: "This connection was taken over by another window."}
	errNoPath             = &pocserver.Error{Code: "no-media-path", Text: "There is no sound path to the server yet."}
	errNotInCall          = &pocserver.Error{Code: "not-in-call", Text: "You are not in that call."}
	errCancelled          = &pocserver.Error{Code: "cancelled", Text: "The call was cancelled."}
	errOverrun            = &pocserver.Error{Code: "overrun", Text: "This connection fell too far behind."}
	errBye                = &pocserver.Error{Code: "bye", Text: "The page has closed its connection."}
	errExpired            = errors.New("the page did not come back")
)

func badRequest(format string, args ...any) error {
	return &pocserver.Error{Code: "bad-request", Text: fmt.Sprintf(format, args...)}
}

type problem struct {
	Code string `json:"code"`
	Text string `json:"text"`
}

func problemOf(err error) problem {
	if errors.Is(err, context.Canceled) {
		err = errCancelled
	}
	if e, ok := errors.AsType[*pocserver.Error](err); ok {
		return problem(*e)
	}
	return problem{"failed", err.Error()}
}

func goodbye(err error) []byte { return encode("goodbye", fields{"error": problemOf(err)}) }

type identity struct {
	ID        string `json:"id"`
	Address   string `json:"address"`
	Name      string `json:"name"`
	Anonymous bool   `json:"anonymous"`
}

type sessionView struct {
	ID           string          `json:"id"`
	Kind         pocserver.Kind  `json:"kind"`
	Scope        pocserver.Scope `json:"scope,omitempty"`
	Group        string          `json:"group,omitempty"`
	GroupName    string          `json:"groupName,omitempty"`
	Started      time.Time       `json:"started,omitzero"`
	Originator   identity        `json:"originator"`
	Recorded     bool            `json:"recorded,omitempty"`
	Upstream     bool            `json:"upstream,omitempty"`
	Incident     string          `json:"incident,omitempty"`
	Announcement bool            `json:"announcement,omitempty"`
}

func viewOf(s pocserver.Session) sessionView {
	return sessionView{s.ID, s.Kind, s.Scope, s.Group, s.GroupName, s.Started, identity(s.Originator), s.Recorded, s.Upstream, s.Incident, s.Announcement}
}

type participantView struct {
	identity
	Status     pocserver.Status `json:"status"`
	Dispatcher bool             `json:"dispatcher,omitempty"`
	Standby    bool             `json:"standby,omitempty"`
	Talking    bool             `json:"talking,omitempty"`
	Queued     int              `json:"queued,omitempty"`
	Faults     []string         `json:"faults,omitempty"`
}

func participantViews(participants []pocserver.ParticipantInfo) []participantView {
	views := make([]participantView, len(participants))
	for i, p := range participants {
		views[i] = participantView{identity(p.Identity), p.Status, p.Dispatcher, p.Standby, p.Talking, p.Queued, p.Faults.Codes()}
	}
	return views
}
