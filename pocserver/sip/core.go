package sip

import (
	"context"

	"github.com/talkburst/talkburst/pocserver"
)

// core is what this package needs of the PoC server, apart from its commands.
// The methods are documented on pocserver.Server.
type core interface {
	Directory() *pocserver.Directory
	sessions
	endpoints
}

// sessions puts legs into sessions, and tells which sessions are running.
type sessions interface {
	Call(ctx context.Context, call pocserver.Call, leg pocserver.Leg) (*pocserver.Participant, error)
	Deliver(ctx context.Context, inv pocserver.Invitation, leg pocserver.UpstreamLeg, terms pocserver.Terms) (pocserver.Terms, error)
	Session(id string) (pocserver.SessionInfo, error)
	Sessions() []pocserver.Session
}

// endpoints is told where users can be reached, and what has reached them.
type endpoints interface {
	Attach(user string, at pocserver.Endpoint)
	Detach(user string, at pocserver.Endpoint, as pocserver.Availability)
	Conceal(user string, at pocserver.Endpoint, concealed bool)
	TextReceived(id, user string)
}

// commands carries out what a user asks for by REFER or MESSAGE, and checks the
// user's rights. This package calls each method from one place.
type commands interface {
	Invite(actor, sessionID string, ids []string, content pocserver.Content) (<-chan error, error)
	Expel(ctx context.Context, actor, sessionID string, target pocserver.Target) ([]pocserver.ParticipantInfo, error)
	Transfer(ctx context.Context, actor, sessionID, to string) error
	SendText(ctx context.Context, from, to, body string) (pocserver.Text, error)
}
