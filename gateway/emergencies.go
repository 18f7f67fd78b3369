package gateway

import (
	"cmp"
	"context"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// raiseEmergency gives the member priority before their next message is read,
// but answers only when the emergency is stored.
func (c *client) raiseEmergency(id int, m message.RaiseEmergency) {
	at, _ := positionOf(m.Position) // a bad position must not stop an emergency
	raised, err := c.gateway.service.Emergencies.Raise(c.actor(), m.Group, at)
	if err != nil {
		c.reply(id, err)
		return
	}
	c.inBackground(func() (any, error) { return nil, raised.Store(c.ctx) }, c.replyLater(id))
}

func (g *Gateway) acknowledgeEmergency(ctx context.Context, a service.Actor, m message.Acknowledge) (any, error) {
	return nil, g.service.Emergencies.Acknowledge(ctx, a, m.Emergency)
}

func (g *Gateway) clearEmergency(ctx context.Context, a service.Actor, m message.Clear) (any, error) {
	return nil, g.service.Emergencies.Clear(ctx, a, m.Emergency)
}

func (g *Gateway) sharePosition(ctx context.Context, a service.Actor, m message.SharePosition) (any, error) {
	at, err := positionOf(m.Position)
	if err != nil {
		return nil, err
	}
	return nil, g.service.Emergencies.SharePosition(ctx, a, at)
}

// positionOf dates a page's position by the server's clock. No position is the zero one.
func positionOf(given *message.GivenPosition) (pocserver.Position, error) {
	if given == nil {
		return pocserver.Position{}, nil
	}
	at := pocserver.Position{Latitude: given.Latitude, Longitude: given.Longitude, Accuracy: given.Accuracy, Time: time.Now()}
	if !given.Complete || !at.Valid() {
		return pocserver.Position{}, message.BadRequest("That is not a position on earth. Give its latitude and longitude as numbers.")
	}
	return at, nil
}

// EmergenciesChanged tells sessions and pages of a change that was made in the store, and not through the gateway's service.
func (g *Gateway) EmergenciesChanged() error {
	return g.service.Emergencies.Reload(context.Background())
}

func (g *Gateway) showEmergencies() {
	for _, c := range g.clients.all() {
		c.post(c.sendEmergencies)
	}
}

// sendEmergencies shows the page the emergencies that its actor may see, if they have changed.
func (c *client) sendEmergencies() {
	active, _ := c.gateway.service.Emergencies.List(c.actor()) // an actor who may not list them sees none
	users := c.gateway.sessions.Directory().Users
	shown := make([]message.Emergency, len(active))
	for i, e := range active {
		shown[i] = message.Emergency{
			ID: e.ID, Group: e.Group, Raised: e.Raised, Position: message.Position(e.Position), AcknowledgedBy: e.AcknowledgedBy,
			User: message.Contact{ID: e.User, Name: cmp.Or(users[e.User].DisplayName, e.User)},
		}
	}
	c.sendIfChanged(&c.sent.emergencies, message.Emergencies{Emergencies: shown})
}
