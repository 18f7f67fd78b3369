package gateway

import (
	"context"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
)

// These commands act on a running call, which the page need not be in.

func (g *Gateway) invite(a service.Actor, m message.Invite) error {
	_, err := g.service.Calls.Invite(a, m.Session, m.Users, pocserver.Content{}) // the roster shows who came
	return err
}

func (g *Gateway) expel(ctx context.Context, a service.Actor, m message.Expel) (any, error) {
	removed, err := g.service.Calls.Expel(ctx, a, m.Session, pocserver.Target{IDs: m.Users, Anonymous: m.Anonymous, All: m.All})
	return message.ExpelResult{Removed: message.ParticipantsOf(removed)}, err
}

func (g *Gateway) transfer(ctx context.Context, a service.Actor, m message.Transfer) (any, error) {
	return nil, g.service.Calls.Transfer(ctx, a, m.Session, m.To)
}

func (g *Gateway) alert(ctx context.Context, a service.Actor, m message.Alert) (any, error) {
	return nil, g.service.Calls.Alert(ctx, a, m.Session)
}
