package sip

import (
	"context"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// probeWait lets an OPTIONS be repeated twice before the next one starts afresh.
const probeWait = 1900 * time.Millisecond

// proxyFailures are the statuses with which a proxy says that it could not reach the peer.
var proxyFailures = []int{408, 477, 503}

// probe asks for a sign of life: by TBCP if the peer offered that, and otherwise by OPTIONS. It does not block.
func (c *call) probe() {
	floor := c.media.currentLines().floor(pocserver.SpeechFloor)
	if floor != nil && floor.params.StillAlive {
		c.media.sendTBCP(pocserver.SpeechFloor, tbcp.StillAlive{})
	} else if p := c.participant(); p != nil {
		c.owner.requestProbe(p)
	}
}

// ping reports whether the peer answers an OPTIONS. If the peer knows of no such
// call, as after a restart, ping drops the call.
func (c *call) ping(wait time.Duration) bool {
	ctx, cancel := context.WithTimeout(c.dialog.Context(), wait)
	defer cancel()
	response, err := c.dialog.Do(ctx, ua.Request("OPTIONS"))
	if err != nil {
		return false
	}
	if response.Status == 481 {
		c.drop(pocserver.CauseLostContact)
		return false
	}
	_, proxied := c.dialog.Flow()
	if proxied && slices.Contains(proxyFailures, response.Status) {
		return false
	}
	return true
}
