package sip

import (
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	maxRoster = 10_000
	// We ask for a subscription of rosterExpires seconds. We renew it after half
	// the time that was granted, which counts as at least minRosterExpires.
	rosterExpires    = 600
	minRosterExpires = 10
	// firstRosterRetry is the wait after a failed SUBSCRIBE. It grows fourfold with each SUBSCRIBE.
	firstRosterRetry = 100 * time.Millisecond
)

// upstreamRoster is a session's participants, as its upstream server reports them (RFC 4575).
type upstreamRoster struct {
	mu           sync.Mutex
	version      int
	participants []pocserver.ParticipantInfo // replaced whole, never changed
}

func (r *upstreamRoster) current() []pocserver.ParticipantInfo {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.participants
}

// apply takes a conference-info document, and returns the new roster. It reports
// false for a document that is no newer than the last.
func (r *upstreamRoster) apply(doc body.Conference) ([]pocserver.ParticipantInfo, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.version != 0 && doc.Version <= r.version {
		return nil, false
	}
	roster := []pocserver.ParticipantInfo{}
	if doc.State == "partial" {
		roster = slices.Clone(r.participants)
	}
	for _, user := range doc.Users.List {
		who := identityOf(header.Address{Name: user.Name, URI: header.ParseURI(user.Entity)})
		roster = slices.DeleteFunc(roster, func(p pocserver.ParticipantInfo) bool { return p.Address == who.Address })
		hasLeft := user.State == "deleted" || user.Endpoint.Status == "disconnected"
		if hasLeft || len(roster) >= maxRoster {
			continue
		}
		roster = append(roster, pocserver.ParticipantInfo{
			Identity:   who,
			SSRC:       user.Endpoint.Media.SSRC,
			Dispatcher: user.Role == "dispatcher",
			Standby:    user.Role == "standby",
			Status:     pocserver.Connected,
		})
	}
	r.version, r.participants = doc.Version, roster
	return roster, true
}

// followRoster subscribes to the conference state until the call ends. If that
// fails the call still works, with only the local user on its roster.
func (l *upstreamLeg) followRoster(p *pocserver.Participant) {
	c, s := l.call, l.call.server
	ctx := c.dialog.Context()
	// Wait for the first INVITE to end: the server must have our answer before it counts us as a participant.
	if err := c.owner.beginOffer(ctx); err != nil {
		return
	}
	c.owner.endOffer()

	dialog := s.dialPeer(l.peer, c.user, l.sessionURI, l.sessionURI, func(in *ua.Incoming) { l.notified(p, in) })
	defer dialog.Close()
	retry := firstRosterRetry
	for {
		request := ua.Request("SUBSCRIBE",
			"Event", "conference",
			"Accept", body.TypeConference,
			"Expires", strconv.Itoa(rosterExpires),
			"Contact", s.clientContact(c.user, l.peer.flow(), false))
		response, _ := dialog.Do(ctx, s.withIdentity(request, c.user, false)) // no response counts as a refusal
		wait := retry
		if response.OK() {
			granted := max(response.Number("Expires", rosterExpires), minRosterExpires)
			wait = time.Duration(granted) * time.Second / 2
		}
		if !sleep(ctx, wait) {
			return
		}
		retry = min(4*retry, rosterExpires*time.Second)
	}
}

// notified takes a request in the dialog of followRoster's subscription.
func (l *upstreamLeg) notified(p *pocserver.Participant, in *ua.Incoming) {
	if in.Method != "NOTIFY" {
		in.Reply(ua.Response(405, "Allow", "NOTIFY"))
		return
	}
	if len(in.Body) == 0 {
		in.Reply(ua.Response(200))
		return
	}
	doc, err := body.ParseConference(in.Body)
	if err != nil {
		in.Reply(l.call.server.errorResponse(malformedError{err}))
		return
	}
	if roster, isNew := l.roster.apply(doc); isNew {
		p.Roster(roster)
	}
	in.Reply(ua.Response(200)) // only now, so that the next NOTIFY cannot overtake this one
}
