package sip

import (
	"fmt"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// minSessionExpires is the shortest session interval that RFC 4028 allows, in seconds.
const minSessionExpires = 90

// sessionTimer is a call's session timer (RFC 4028), which keeps the dialog
// alive in the eyes of proxies. Whether the peer itself is there is for
// still-alive to say. The zero value is a stopped timer.
type sessionTimer struct {
	interval  int  // in seconds
	weRefresh bool // if not, the peer must refresh before the timer fires
	timer     *time.Timer
}

// restart begins a new interval. An interval of 0 stops the timer.
func (t *sessionTimer) restart(interval int, weRefresh bool) {
	t.stop()
	if interval == 0 {
		return
	}
	// The times are those that RFC 4028 section 10 recommends.
	whole := time.Duration(max(interval, minSessionExpires)) * time.Second
	wait := whole - min(32*time.Second, whole/3)
	if weRefresh {
		wait = whole / 2
	}
	*t = sessionTimer{interval: interval, weRefresh: weRefresh, timer: time.NewTimer(wait)}
}

func (t *sessionTimer) stop() {
	if t.timer != nil {
		t.timer.Stop()
	}
	*t = sessionTimer{}
}

// fired returns the timer's channel, or nil while the timer is stopped.
func (t *sessionTimer) fired() <-chan time.Time {
	if t.timer == nil {
		return nil
	}
	return t.timer.C
}

// checkSessionInterval returns a 422 for a request whose session interval is too short, or else nil.
func checkSessionInterval(request *ua.Message) *ua.Message {
	if request.Number("Session-Expires", minSessionExpires) < minSessionExpires {
		return ua.Response(422, "Min-SE", strconv.Itoa(minSessionExpires))
	}
	return nil
}

// sessionExpires reads a Session-Expires header. The refresher is "uac" for the
// sender of the request, "uas" for its receiver, or "" if that is left open.
func sessionExpires(m *ua.Message) (interval int, refresher string) {
	_, params := header.Token(m.Get("Session-Expires"))
	return m.Number("Session-Expires", 0), params["refresher"]
}

// noteRequest takes the Allow and the session timer of an INVITE or UPDATE that
// we accept. It adds our side of the timer to the response.
func (c *call) noteRequest(request, response *ua.Message) {
	c.noteAllow(request)
	interval, refresher := sessionExpires(request)
	peerHasTimers := request.Lists("Supported", "timer") || request.Lists("Require", "timer")
	if refresher != "uas" && peerHasTimers {
		refresher = "uac"
	} else {
		refresher = "uas"
	}
	if interval > 0 {
		response.With("Session-Expires", fmt.Sprintf("%d;refresher=%s", interval, refresher))
		if peerHasTimers {
			response.With("Require", "timer")
		}
	}
	c.restartSessionTimer(interval, refresher == "uas")
}

// noteResponse takes the Allow and the session timer of a 2xx to our INVITE or UPDATE.
func (c *call) noteResponse(response *ua.Message) {
	c.noteAllow(response)
	interval, refresher := sessionExpires(response)
	c.restartSessionTimer(interval, refresher == "uac")
}

func (c *call) restartSessionTimer(interval int, weRefresh bool) {
	c.owner.do(func(state *dialogState) { state.sessionTimer.restart(interval, weRefresh) })
}

// refreshSession offers the same media again, which starts a new session interval.
func (c *call) refreshSession(interval int) {
	prepare := func(current lines) (*ua.Message, lines) {
		method := "INVITE"
		if c.allowsUpdate() {
			method = "UPDATE"
		}
		return ua.Request(method, "Session-Expires", fmt.Sprintf("%d;refresher=uac", interval)), current
	}
	// A refresh that fails is tried again after the next half interval.
	response, _ := c.reoffer(c.dialog.Context(), c.session(), prepare, nil)
	if response == nil || response.Get("Session-Expires") == "" {
		// A peer that knows nothing of timers leaves the refreshing to us.
		c.restartSessionTimer(interval, true)
	}
}
