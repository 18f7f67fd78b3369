package sip

import (
	"context"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// core is what this package needs of the PoC server. What a user asks for goes to internal/service instead.
// The methods are documented on pocserver.Server.
type core interface {
	Directory() *pocserver.Directory
	sessions
	endpoints
}

// sessions takes the calls of upstream servers, and tells which sessions are running.
type sessions interface {
	Deliver(ctx context.Context, inv pocserver.Invitation, leg pocserver.UpstreamLeg, terms pocserver.Terms) (pocserver.Terms, error)
	Session(id string) (pocserver.SessionInfo, error)
	Sessions() []pocserver.Session
}

// endpoints is told where users can be reached.
type endpoints interface {
	Attach(user string, at pocserver.Endpoint)
	Detach(user string, at pocserver.Endpoint, as pocserver.Availability)
	Conceal(user string, at pocserver.Endpoint, concealed bool)
}

// useCases is the parts of the service that SIP offers.
type useCases struct {
	calls    *service.Calls
	messages *service.Messages
}

// actorOf returns the actor for a user whom a request has been authenticated as.
// No command that SIP offers depends on the user's role.
func actorOf(user string) service.Actor { return service.User(pocserver.User{Name: user}) }
