package message

import (
	"encoding/json"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// Problem is a refusal, with a code for programs and a text for people.
type Problem struct {
	Code string `json:"code"`
	Text string `json:"text"`
}

// Identity is how a call knows someone. It is an alias if Anonymous is set.
type Identity struct {
	ID        string `json:"id"`
	Address   string `json:"address"`
	Name      string `json:"name"`
	Anonymous bool   `json:"anonymous"`
}

// Session is a call.
type Session struct {
	ID           string          `json:"id"`
	Kind         pocserver.Kind  `json:"kind"`
	Scope        pocserver.Scope `json:"scope,omitempty"`
	Group        string          `json:"group,omitempty"`
	GroupName    string          `json:"groupName,omitempty"`
	Started      time.Time       `json:"started,omitzero"`
	Originator   Identity        `json:"originator"`
	Recorded     bool            `json:"recorded,omitempty"`
	Upstream     bool            `json:"upstream,omitempty"`
	Incident     string          `json:"incident,omitempty"`
	Announcement bool            `json:"announcement,omitempty"`
}

// SessionOf returns a session as pages see it.
func SessionOf(s pocserver.Session) Session {
	return Session{
		ID: s.ID, Kind: s.Kind, Scope: s.Scope, Group: s.Group, GroupName: s.GroupName,
		Started: s.Started, Originator: Identity(s.Originator),
		Recorded: s.Recorded, Upstream: s.Upstream, Incident: s.Incident, Announcement: s.Announcement,
	}
}

// Participant is one line of a Roster.
type Participant struct {
	Identity
	Status     pocserver.Status `json:"status"`
	Dispatcher bool             `json:"dispatcher,omitempty"`
	Standby    bool             `json:"standby,omitempty"`
	Talking    bool             `json:"talking,omitempty"`
	Queued     int              `json:"queued,omitempty"`
	Faults     []string         `json:"faults,omitempty"`
}

// ParticipantsOf returns participants as pages see them. It is never nil, which would be null in JSON.
func ParticipantsOf(infos []pocserver.ParticipantInfo) []Participant {
	participants := make([]Participant, len(infos))
	for i, p := range infos {
		participants[i] = Participant{
			Identity: Identity(p.Identity), Status: p.Status, Dispatcher: p.Dispatcher, Standby: p.Standby,
			Talking: p.Talking, Queued: p.Queued, Faults: p.Faults.Codes(),
		}
	}
	return participants
}

// Absence is a running call that the page is not in, although its user is or was.
type Absence struct {
	Session Session `json:"session"`
	Cause   string  `json:"cause"`
	Text    string  `json:"text"`
}

// Group is one of the user's groups.
type Group struct {
	ID       string         `json:"id"`
	Name     string         `json:"name"`
	Kind     pocserver.Kind `json:"kind"`
	Record   bool           `json:"record"`
	Incident string         `json:"incident,omitempty"`
	// The rest is the page's rights in it.
	Dispatches bool `json:"dispatches"`
	Dispatcher bool `json:"dispatcher"`
	Anonymous  bool `json:"anonymous"`
	Invite     bool `json:"invite"`
	Expel      bool `json:"expel"`
	ListenOnly bool `json:"listenOnly"`
}

// Contact is a user under their real name.
type Contact struct {
	ID         string `json:"id"`
	Name       string `json:"name"`
	Dispatcher bool   `json:"dispatcher,omitempty"`
}

// Position is where a user is.
type Position struct {
	Latitude  float64   `json:"latitude"`
	Longitude float64   `json:"longitude"`
	Accuracy  float64   `json:"accuracy"`
	Time      time.Time `json:"time"`
}

// GivenPosition is a position as a page sends it. It is never the reason
// that a message cannot be read, so that a bad one cannot stop an emergency.
type GivenPosition struct {
	// Complete says that both coordinates were given, and that every field is a number.
	Complete                      bool
	Latitude, Longitude, Accuracy float64
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *GivenPosition) UnmarshalJSON(data []byte) error {
	var given struct {
		Latitude, Longitude *float64
		Accuracy            float64
	}
	err := json.Unmarshal(data, &given)
	*p = GivenPosition{}
	if err == nil && given.Latitude != nil && given.Longitude != nil {
		*p = GivenPosition{Complete: true, Latitude: *given.Latitude, Longitude: *given.Longitude, Accuracy: given.Accuracy}
	}
	return nil
}

// UserPresence is one user's part of a Presence.
type UserPresence struct {
	Availability pocserver.Availability `json:"availability"`
	Position     Position               `json:"position,omitzero"`
	Faults       []string               `json:"faults,omitempty"`
}

// Emergency is an active emergency.
type Emergency struct {
	ID             int64     `json:"id"`
	Group          string    `json:"group"`
	User           Contact   `json:"user"`
	Raised         time.Time `json:"raised"`
	Position       Position  `json:"position,omitzero"`
	AcknowledgedBy string    `json:"acknowledgedBy,omitempty"`
}

// Search picks entries of the activity log. Zero fields do not count.
type Search struct {
	Kind   string    `json:"kind"`
	Group  string    `json:"group"`
	Unit   string    `json:"unit"`
	From   time.Time `json:"from"`
	To     time.Time `json:"to"`
	Before int64     `json:"before"`
	Limit  int       `json:"limit"`
}

// Entry is one entry of the activity log.
type Entry struct {
	ID       int64     `json:"id"`
	Kind     string    `json:"kind"`
	Time     time.Time `json:"time"`
	Ended    time.Time `json:"ended"`
	Session  string    `json:"session,omitempty"`
	Group    string    `json:"group,omitempty"`
	Who      string    `json:"who"`
	Name     string    `json:"name"`
	To       string    `json:"to,omitempty"`
	Text     string    `json:"text,omitempty"`
	Recorded bool      `json:"recorded,omitempty"`
	Incident string    `json:"incident,omitempty"`
	Receipts *Receipts `json:"receipts,omitempty"`

	Received  time.Time `json:"received,omitzero"` // of delayed speech
	Completed bool      `json:"completed,omitempty"`
	Held      bool      `json:"held,omitempty"`
}

// Receipts says who has a message that the page's user has sent.
type Receipts struct {
	Readers  int      `json:"readers"`
	Received int      `json:"received"`
	Have     []string `json:"have,omitempty"`
	Lack     []string `json:"lack,omitempty"`
}
