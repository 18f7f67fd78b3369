package sip

import (
	"context"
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
	maxSubscriptions = 64 // for a user
	// usersPerNotify keeps a NOTIFY inside one datagram. The rest of a large roster follows as partial state.
	usersPerNotify = 60
	notifyInterval = 100 * time.Millisecond
)

// subscription is one to a session's conference state (RFC 4575).
type subscription struct {
	server  *Server
	user    string
	session pocserver.Session
	dialog  *ua.Dialog
	event   string
	uri     string
	wake    chan struct{}

	mu      sync.Mutex
	expires time.Time
	full    bool                       // the next NOTIFY must have the whole state
	causes  map[string]pocserver.Cause // of departures not yet reported

	version int
	shown   pocserver.SessionInfo
}

func (s *Server) subscribe(in *ua.Incoming, c *call) {
	if event, _ := header.Token(in.Get("Event")); event != "conference" {
		in.Reply(ua.Response(489, "Allow-Events", "conference"))
		return
	}
	sub := &subscription{server: s, user: in.User, event: in.Get("Event"), wake: make(chan struct{}, 1), causes: make(map[string]pocserver.Cause)}
	sub.session = s.sessionAbout(in.Message, c)
	sub.uri = s.sessionURI(sub.session, in.Flow)
	info, err := s.core.Session(sub.session.ID)
	if err == nil && !sub.entitled(info) {
		err = pocserver.ErrForbidden
	}
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	if c != nil {
		sub.dialog = c.dialog
	}
	if existing, err := s.addSubscription(sub); err != nil {
		in.Reply(s.errorResponse(err))
		return
	} else if existing != nil {
		existing.refresh(in)
		return
	}
	defer s.removeSubscription(sub)
	if c == nil {
		dialog := in.Dialog(sub.refresh)
		defer dialog.Close()
		s.mu.Lock()
		sub.dialog = dialog
		s.mu.Unlock()
	}
	sub.refresh(in)
	sub.serve(in.Context)
}

// addSubscription returns the subscription that a dialog has already, if any, instead.
func (s *Server) addSubscription(sub *subscription) (*subscription, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := s.subscriptions[sub.session.ID]
	if at := slices.IndexFunc(all, func(other *subscription) bool { return other.dialog == sub.dialog }); at >= 0 && sub.dialog != nil {
		return all[at], nil
	}
	if s.subscriptionCount[sub.user] >= maxSubscriptions {
		return nil, pocserver.ErrOverloaded
	}
	s.subscriptionCount[sub.user]++
	s.subscriptions[sub.session.ID] = append(all, sub)
	return nil, nil
}

func (s *Server) removeSubscription(sub *subscription) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom(s.subscriptions, sub.session.ID, sub)
	if s.subscriptionCount[sub.user]--; s.subscriptionCount[sub.user] == 0 {
		delete(s.subscriptionCount, sub.user)
	}
}

// entitled holds for participants, and for the group's dispatchers.
func (sub *subscription) entitled(info pocserver.SessionInfo) bool {
	s := sub.server
	return s.legOf(sub.user, info.ID) != nil ||
		info.Kind == pocserver.Dispatch && !info.Upstream && s.core.Directory().Groups[info.Group].Members[sub.user].Dispatcher ||
		slices.ContainsFunc(info.Participants, func(p pocserver.ParticipantInfo) bool { return p.ID == sub.user })
}

// refresh answers the first SUBSCRIBE and each later one.
func (sub *subscription) refresh(in *ua.Incoming) {
	if in.Method != "SUBSCRIBE" {
		in.Reply(ua.Response(405, "Allow", "SUBSCRIBE"))
		return
	}
	seconds := min(in.Number("Expires", maxExpires), maxExpires)
	in.Reply(ua.Response(200, "Expires", strconv.Itoa(seconds), "Contact", focusContact(sub.uri)))
	sub.mu.Lock()
	sub.expires, sub.full = time.Now().Add(time.Duration(seconds)*time.Second), true
	sub.mu.Unlock()
	sub.wakeUp()
}

func (sub *subscription) wakeUp() {
	select {
	case sub.wake <- struct{}{}:
	default:
	}
}

func (s *Server) wakeSubscriptions(e pocserver.Event) {
	if e.Type == pocserver.BurstStarted || e.Type == pocserver.BurstEnded {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sub := range s.subscriptions[e.Session.ID] {
		if e.Type == pocserver.ParticipantLeft {
			sub.mu.Lock()
			sub.causes[e.Participant.ID] = e.Cause
			sub.mu.Unlock()
		}
		sub.wakeUp()
	}
}

func (sub *subscription) serve(ctx context.Context) {
	for left := time.Hour; ; time.Sleep(notifyInterval) {
		select {
		case <-sub.wake:
		case <-time.After(left):
		case <-ctx.Done():
			return
		}
		info, err := sub.server.core.Session(sub.session.ID)
		sub.mu.Lock()
		full, causes := sub.full, sub.causes
		left, sub.full, sub.causes = time.Until(sub.expires), false, make(map[string]pocserver.Cause)
		sub.mu.Unlock()

		state := "active;expires=" + strconv.Itoa(int(left.Round(time.Second).Seconds()))
		over := err != nil || !sub.entitled(info)
		if over {
			// Of a session that goes on without them, they learn only who left.
			state, full = "terminated;reason=noresource", false
			info.Participants = slices.DeleteFunc(slices.Clone(sub.shown.Participants), func(p pocserver.ParticipantInfo) bool { return err != nil || causes[p.ID] != "" })
		} else if over = left <= 0; over {
			state = "terminated;reason=timeout"
		}
		if !sub.notify(ctx, state, info, full, over, causes) || over {
			return
		}
	}
}

// notify sends what has changed. It reports whether the subscriber still wants it.
func (sub *subscription) notify(ctx context.Context, state string, info pocserver.SessionInfo, full, always bool, causes map[string]pocserver.Cause) bool {
	for i, p := range info.Participants { // the floor and still-alive are not conference state
		info.Participants[i] = pocserver.ParticipantInfo{Identity: p.Identity, SSRC: p.SSRC, Dispatcher: p.Dispatcher, Standby: p.Standby}
	}
	if full {
		sub.shown = pocserver.SessionInfo{}
	}
	changed, gone := info.Diff(sub.shown)
	sub.shown = info
	var users []body.User
	for _, p := range changed {
		users = append(users, conferenceUser(p, ""))
	}
	for _, p := range gone {
		users = append(users, conferenceUser(p, disconnection(causes[p.ID])))
	}
	for send := full || always || len(users) > 0; send; send = len(users) > 0 {
		sub.version++
		doc := body.Conference{Entity: sub.uri, State: map[bool]string{true: "full", false: "partial"}[full], Version: sub.version, Count: len(info.Participants)}
		n, now := min(len(users), usersPerNotify), state
		doc.Users.State, doc.Users.List, users, full = doc.State, users[:n], users[n:], false
		if len(users) > 0 {
			now = "active;expires=60"
		}
		request := ua.Request("NOTIFY", "Event", sub.event, "Subscription-State", now, "Contact", focusContact(sub.uri))
		if response, _ := sub.dialog.Do(ctx, request.WithBody(body.TypeConference, doc.Marshal())); !response.OK() {
			return false
		}
	}
	return true
}

func disconnection(cause pocserver.Cause) string {
	switch cause {
	case pocserver.CauseLeft, pocserver.CauseReplaced, "":
		return "departed"
	case pocserver.CauseLostContact:
		return "failed"
	}
	return "booted"
}

// conferenceUser describes a participant who is connected, or who left in the given way.
func conferenceUser(p pocserver.ParticipantInfo, left string) body.User {
	u := body.User{Entity: p.Address, State: "full", Name: p.Name, Role: "participant"}
	u.Endpoint.Entity, u.Endpoint.Status, u.Endpoint.Method = p.Address, "connected", left
	u.Endpoint.Media.ID, u.Endpoint.Media.SSRC = "1", p.SSRC
	switch {
	case left != "":
		u.Endpoint.Status = "disconnected"
	case p.Dispatcher:
		u.Role = "dispatcher"
	case p.Standby:
		u.Role = "standby"
	}
	return u
}
