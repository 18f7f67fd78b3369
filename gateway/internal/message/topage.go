package message

import (
	"time"

	"github.com/talkburst/talkburst/gateway/internal/peer"
	"github.com/talkburst/talkburst/pocserver"
)

// Welcome answers a Hello.
type Welcome struct {
	Version  int       `json:"version"`
	Resume   string    `json:"resume"`
	Sessions []string  `json:"sessions"`
	ProbeMs  int64     `json:"probeMs"`
	Now      time.Time `json:"now"`
	Build    string    `json:"build"`
	Peer     int       `json:"peer,omitempty"` // that of the Hello, if the media path goes on
	// TalkLimitMs is how long delayed speech may be. 0 is no limit.
	TalkLimitMs int64 `json:"talkLimitMs"`
}

func (Welcome) messageType() string { return "welcome" }

// Goodbye is the last message on a socket.
type Goodbye struct {
	Error Problem `json:"error"`
}

func (Goodbye) messageType() string { return "goodbye" }

// Probe asks for an Alive.
type Probe struct {
	NextMs int64 `json:"nextMs,omitempty"` // the wait for the next one, if that is longer than Welcome said
}

func (Probe) messageType() string { return "probe" }

// Offer starts or changes the media path.
type Offer struct {
	Peer       int              `json:"peer"`
	SDP        string           `json:"sdp"`
	ICEServers []peer.ICEServer `json:"iceServers"`
}

func (Offer) messageType() string { return "offer" }

// Reachable says whether the page can take calls.
type Reachable struct {
	Reachable bool `json:"reachable"`
}

func (Reachable) messageType() string { return "reachable" }

// Link tells a page how its link is doing, and how speech should cross it.
type Link struct {
	Weak     bool  `json:"weak"`
	Narrow   bool  `json:"narrow"`
	BufferMs int64 `json:"bufferMs"`
	RepeatMs int64 `json:"repeatMs"`
}

func (Link) messageType() string { return "link" }

// Gap tells of a time in which speech may not have reached the page.
type Gap struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

func (Gap) messageType() string { return "gap" }

// Expiring asks for a Renew.
type Expiring struct{}

func (Expiring) messageType() string { return "expiring" }

// SignInEnding says when the page's sign-in will end.
type SignInEnding struct {
	Ends time.Time `json:"ends"`
}

func (SignInEnding) messageType() string { return "sign-in-ending" }

// Warning tells a console what is wrong with the server. An empty text takes it back.
type Warning struct {
	Text string `json:"text"`
}

func (Warning) messageType() string { return "warning" }

// Directory tells the page who its user is, and what their groups are.
type Directory struct {
	User   Contact        `json:"user"`
	Role   pocserver.Role `json:"role"`
	Groups []Group        `json:"groups"`
}

func (Directory) messageType() string { return "directory" }

// ContactsChanged tells a console to list its contacts again.
type ContactsChanged struct{}

func (ContactsChanged) messageType() string { return "contacts-changed" }

// Presence tells a console what has changed, by user. Nil removes a user.
type Presence struct {
	Changed map[string]*UserPresence `json:"changed"`
}

func (Presence) messageType() string { return "presence" }

// Emergencies lists all the active emergencies that the page may see.
type Emergencies struct {
	Emergencies []Emergency `json:"emergencies"`
}

func (Emergencies) messageType() string { return "emergencies" }

// Text is a text message.
type Text struct {
	Message string    `json:"message"`
	From    Identity  `json:"from"`
	Group   string    `json:"group"`
	Text    string    `json:"text"`
	Time    time.Time `json:"time"`
	Missed  bool      `json:"missed"`
}

func (Text) messageType() string { return "text" }

// Unheard tells a listener of speech that has arrived late: delayed speech, or the missing part of a burst.
type Unheard struct {
	Entry Entry `json:"entry"`
}

func (Unheard) messageType() string { return "unheard" }

// ActivityHint tells a console that the activity log may have grown.
type ActivityHint struct{}

func (ActivityHint) messageType() string { return "activity" }

// Invitation offers the page a call.
type Invitation struct {
	Session      Session  `json:"session"`
	From         Identity `json:"from"`
	AsDispatcher bool     `json:"asDispatcher"`
	Returning    bool     `json:"returning"`
	Subject      string   `json:"subject"`
}

func (Invitation) messageType() string { return "invitation" }

// Withdrawn ends an Invitation.
type Withdrawn struct {
	Session string `json:"session"`
}

func (Withdrawn) messageType() string { return "withdrawn" }

// Connect says that the page is in a call.
type Connect struct {
	Session Session  `json:"session"`
	Self    Identity `json:"self"`
	Slot    int      `json:"slot"`
}

func (Connect) messageType() string { return "connect" }

// Disconnect says that the page is out of a call.
type Disconnect struct {
	Session Session         `json:"session"`
	Cause   pocserver.Cause `json:"cause"`
	Text    string          `json:"text"`
}

func (Disconnect) messageType() string { return "disconnect" }

// Absences lists the running calls that the user is or was in, but the page is not.
type Absences struct {
	Absences []Absence `json:"absences"`
}

func (Absences) messageType() string { return "absences" }

// NotRejoined says that the server has given up putting the page back into a group's call.
type NotRejoined struct {
	Group string  `json:"group"`
	Error Problem `json:"error"`
}

func (NotRejoined) messageType() string { return "not-rejoined" }

// Roster says who is in a call: everyone if Full is set, and else what has changed.
type Roster struct {
	Session  Session       `json:"session"`
	Full     bool          `json:"full"`
	Calling  int           `json:"calling"`
	Patch    string        `json:"patch"`
	Expelled []Identity    `json:"expelled"`
	Changed  []Participant `json:"changed"`
	Gone     []string      `json:"gone"`
}

func (Roster) messageType() string { return "roster" }

// Ended says that a call with a Roster has ended.
type Ended struct {
	Session string          `json:"session"`
	Cause   pocserver.Cause `json:"cause"`
	Text    string          `json:"text"`
}

func (Ended) messageType() string { return "ended" }

// Granted gives a Press the floor.
type Granted struct {
	Session      string `json:"session"`
	Press        int    `json:"press"`
	LimitSeconds int    `json:"limitSeconds"`
	Participants uint16 `json:"participants"`
}

func (Granted) messageType() string { return "granted" }

// Queued says that a Press waits for the floor.
type Queued struct {
	Session  string `json:"session"`
	Press    int    `json:"press"`
	Position uint16 `json:"position"`
}

func (Queued) messageType() string { return "queued" }

// Deny refuses a Press.
type Deny struct {
	Session string  `json:"session"`
	Press   int     `json:"press"`
	Error   Problem `json:"error"`
}

func (Deny) messageType() string { return "deny" }

// Revoke ends a Press that the page has not released.
type Revoke struct {
	Session string  `json:"session"`
	Press   int     `json:"press"`
	Error   Problem `json:"error"`
}

func (Revoke) messageType() string { return "revoke" }

// Released confirms a Release, on the data channel.
type Released struct {
	Session string `json:"session"`
	Press   int    `json:"press"`
}

func (Released) messageType() string { return "released" }

// Taken says who is talking.
type Taken struct {
	Session      string `json:"session"`
	Address      string `json:"address"`
	Name         string `json:"name"`
	Participants uint16 `json:"participants"`
}

func (Taken) messageType() string { return "taken" }

// Idle says that nobody is talking.
type Idle struct {
	Session string `json:"session"`
}

func (Idle) messageType() string { return "idle" }
