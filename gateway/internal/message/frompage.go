// Package message has a type for each message of the WebSocket protocol, which docs/protocol.md describes.
// It only reads and writes JSON. Package gateway acts on the messages.
package message

import (
	"encoding/json"
	"time"
)

// Version rises only for a change that old clients cannot ignore.
const Version = 1

// fromPage has the Go type for each type of message that a page may send.
var fromPage = map[string]any{
	"hello":       Hello{},
	"alive":       Alive{},
	"answer":      Answer{},
	"renew":       Renew{},
	"identify":    Identify{},
	"bye":         Bye{},
	"load":        Load{},
	"save":        Save{},
	"contacts":    ListContacts{},
	"activity":    SearchActivity{},
	"missed":      ListMissed{},
	"take":        OfferTake{},
	"position":    SharePosition{},
	"call":        Call{},
	"cancel":      Cancel{},
	"ringing":     Ringing{},
	"accept":      Accept{},
	"decline":     Decline{},
	"press":       Press{},
	"release":     Release{},
	"got":         Got{},
	"leave":       Leave{},
	"invite":      Invite{},
	"expel":       Expel{},
	"take-floor":  TakeFloor{},
	"patch":       Patch{},
	"unpatch":     Unpatch{},
	"transfer":    Transfer{},
	"alert":       Alert{},
	"text":        SendText{},
	"received":    Received{},
	"emergency":   RaiseEmergency{},
	"acknowledge": Acknowledge{},
	"clear":       Clear{},

	"push-key":         PushKey{},
	"push-subscribe":   PushSubscribe{},
	"push-unsubscribe": PushUnsubscribe{},
}

// Health is what a page says of its user and its equipment.
type Health struct {
	Anonymous bool     `json:"anonymous"` // the user means to be
	Hearing   bool     `json:"hearing"`
	Faults    []string `json:"faults"`
	Muted     []string `json:"muted"` // the sessions that the page does not play
}

// Hello is the first message on a socket.
type Hello struct {
	Health
	Version    int       `json:"version"`
	Resume     string    `json:"resume"`
	Dispatcher bool      `json:"dispatcher"`
	Rejoin     bool      `json:"rejoin"`
	Since      time.Time `json:"since"`
	// Datagrams asks for a data channel, and promises to number presses.
	Datagrams bool `json:"datagrams"`
	// Peer is the media path that the page has kept from its last socket, or 0.
	Peer int `json:"peer"`
}

// Alive answers a Probe.
type Alive struct {
	Health
}

// Answer answers an Offer.
type Answer struct {
	Peer int    `json:"peer"`
	SDP  string `json:"sdp"`
}

// Renew gives the page's next token.
type Renew struct {
	Token string `json:"token"`
}

// Identify asks whose a token is. Its result is an IdentifyResult.
type Identify struct {
	Token string `json:"token"`
}

// Bye ends the page's connection, and takes it out of its calls.
type Bye struct{}

// Load asks for a preference. Its result is a LoadResult.
type Load struct {
	Key string `json:"key"`
}

// Save stores a preference.
type Save struct {
	Key   string          `json:"key"`
	Value json.RawMessage `json:"value"`
}

// ListContacts asks for the members of one of the user's groups, or of them all. Its result is a ContactsResult.
type ListContacts struct {
	Group string `json:"group"`
}

// SearchActivity searches the activity log. Its result is an ActivityResult.
type SearchActivity struct {
	Search Search `json:"search"`
}

// ListMissed asks for the bursts that the user missed while the page was out of touch. Its result is an ActivityResult.
type ListMissed struct {
	Since   time.Time `json:"since"`
	Until   time.Time `json:"until"`
	Delayed bool      `json:"delayed"` // leaves out all but delayed speech
}

// OfferTake asks whether the server lacks any of what the page recorded of a press. Its result is a TakeResult.
type OfferTake struct {
	Session  string    `json:"session"`
	Who      string    `json:"who"` // the user's id or alias in that call
	Started  time.Time `json:"started"`
	LengthMs int32     `json:"lengthMs"`
	Delayed  bool      `json:"delayed"` // the press was never granted
}

// SharePosition says where the user is. No position takes it back.
type SharePosition struct {
	Position *GivenPosition `json:"position"`
}

// Call starts or joins a call. Its result is a CallResult.
type Call struct {
	Session    string   `json:"session"`
	Group      string   `json:"group"`
	Users      []string `json:"users"`
	Anonymous  bool     `json:"anonymous"`
	Dispatcher bool     `json:"dispatcher"`
}

// Cancel gives up the Call that had an id.
type Cancel struct {
	Call int `json:"call"`
}

// Ringing says that the user is being alerted to an Invitation.
type Ringing struct {
	Session string `json:"session"`
}

// Accept accepts an Invitation.
type Accept struct {
	Session   string `json:"session"`
	Anonymous bool   `json:"anonymous"`
}

// Decline declines an Invitation.
type Decline struct {
	Session string `json:"session"`
}

// Press asks for the floor.
type Press struct {
	Session  string  `json:"session"`
	Press    int     `json:"press"` // the page's number for it, which the answers echo
	Priority uint8   `json:"priority"`
	AgeMs    *uint32 `json:"ageMs"` // since the key went down, if the message cannot have been held up
}

// Release ends a Press.
type Release struct {
	Session string `json:"session"`
	Press   int    `json:"press"` // 0 for the latest
}

// Got confirms a numbered message that came on the data channel.
type Got struct {
	Seq int `json:"seq"`
}

// Leave leaves a call.
type Leave struct {
	Session string `json:"session"`
}

// Invite adds users to a call.
type Invite struct {
	Session string   `json:"session"`
	Users   []string `json:"users"`
}

// Expel removes participants from a call. Its result is an ExpelResult.
type Expel struct {
	Session   string   `json:"session"`
	Users     []string `json:"users"`
	Anonymous bool     `json:"anonymous"`
	All       bool     `json:"all"`
}

// TakeFloor cuts off the talker.
type TakeFloor struct {
	Session string `json:"session"`
}

// Patch joins calls under one floor.
type Patch struct {
	Sessions []string `json:"sessions"`
}

// Unpatch takes apart the patch that a call is in.
type Unpatch struct {
	Session string `json:"session"`
}

// Transfer hands over the dispatcher's role.
type Transfer struct {
	Session string `json:"session"`
	To      string `json:"to"`
}

// Alert plays the alert tone.
type Alert struct {
	Session string `json:"session"`
}

// SendText sends a text message to a group or a user.
type SendText struct {
	To   string `json:"to"`
	Text string `json:"text"`
}

// Received confirms a Text.
type Received struct {
	Message string `json:"message"`
}

// RaiseEmergency raises the user's emergency in a group.
type RaiseEmergency struct {
	Group    string         `json:"group"`
	Position *GivenPosition `json:"position"`
}

// Acknowledge takes an emergency on.
type Acknowledge struct {
	Emergency int64 `json:"emergency"`
}

// Clear ends an emergency.
type Clear struct {
	Emergency int64 `json:"emergency"`
}
