package gateway

import (
	"context"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
)

func (g *Gateway) loadPreference(ctx context.Context, a service.Actor, m message.Load) (any, error) {
	value, err := g.service.Preferences.Load(ctx, a, m.Key)
	return message.LoadResult{Value: value}, err
}

func (g *Gateway) savePreference(ctx context.Context, a service.Actor, m message.Save) (any, error) {
	return nil, g.service.Preferences.Save(ctx, a, m.Key, m.Value)
}
