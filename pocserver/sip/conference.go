package sip

import (
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// maxSubscriptions limits one user's subscriptions.
const maxSubscriptions = 64

// subscription is a subscription to a session's conference state (RFC 4575).
// This file takes its SUBSCRIBEs. conferencenotify.go sends its NOTIFYs.
type subscription struct {
	server  *Server
	user    string
	session pocserver.Session
	uri     string // the session's
	event   string // the Event header, as the subscriber wrote it
	// dialog is the call's, or else the one that the SUBSCRIBE makes. It is set under server.mu.
	dialog *ua.Dialog
	wake   chan struct{} // says that a NOTIFY may be due

	mu         sync.Mutex
	expires    time.Time
	needsFull  bool                       // the next NOTIFY must have the whole state
	departures map[string]pocserver.Cause // by participant, since the last NOTIFY

	// Only serve uses these.
	version  int
	reported pocserver.SessionInfo // what the subscriber has been told
}

// subscribe takes a SUBSCRIBE, and serves a new subscription until it ends. c is the call that it came in, or nil.
func (s *Server) subscribe(in *ua.Incoming, c *call) {
	if event, _ := header.Token(in.Get("Event")); event != "conference" {
		in.Reply(ua.Response(489, "Allow-Events", "conference"))
		return
	}
	session := s.sessionAbout(in.Message, c)
	info, err := s.core.Session(session.ID)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	if !s.maySeeRoster(in.User, info) {
		in.Reply(s.errorResponse(pocserver.ErrForbidden))
		return
	}

	sub := &subscription{
		server:     s,
		user:       in.User,
		session:    session,
		uri:        s.sessionURI(session, in.Flow),
		event:      in.Get("Event"),
		wake:       make(chan struct{}, 1),
		departures: make(map[string]pocserver.Cause),
	}
	if c != nil {
		sub.dialog = c.dialog
	}
	existing, err := s.addSubscription(sub)
	if err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	if existing != nil {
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

// maySeeRoster allows a session's participants, and the dispatchers of a dispatch group that we control.
func (s *Server) maySeeRoster(user string, info pocserver.SessionInfo) bool {
	if s.legOf(user, info.ID) != nil { // this also finds a user who is on the roster under an alias
		return true
	}
	if slices.ContainsFunc(info.Participants, func(p pocserver.ParticipantInfo) bool { return p.ID == user }) {
		return true
	}
	if info.Kind != pocserver.Dispatch || info.Upstream {
		return false
	}
	return s.core.Directory().Groups[info.Group].Members[user].Dispatcher
}

// addSubscription adds sub. If sub's dialog has a subscription to that session already, it returns that one instead.
func (s *Server) addSubscription(sub *subscription) (existing *subscription, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := s.subscriptions[sub.session.ID]
	for _, other := range all {
		if sub.dialog != nil && other.dialog == sub.dialog {
			return other, nil
		}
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
	s.subscriptionCount[sub.user]--
	if s.subscriptionCount[sub.user] == 0 {
		delete(s.subscriptionCount, sub.user)
	}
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
	sub.expires = time.Now().Add(time.Duration(seconds) * time.Second)
	sub.needsFull = true
	sub.mu.Unlock()
	wakeUp(sub.wake)
}

// wakeSubscriptions tells a session's subscriptions of an event. It does not block.
func (s *Server) wakeSubscriptions(e pocserver.Event) {
	if e.Type == pocserver.BurstStarted || e.Type == pocserver.BurstEnded {
		return // the floor is not conference state
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sub := range s.subscriptions[e.Session.ID] {
		if e.Type == pocserver.ParticipantLeft {
			sub.mu.Lock()
			sub.departures[e.Participant.ID] = e.Cause
			sub.mu.Unlock()
		}
		wakeUp(sub.wake)
	}
}
