package gateway

import (
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver"
)

// rosterInterval is how long changes gather. Sending differences, each encoded
// once, keeps a fleet that joins at once from costing the square of its size.
const rosterInterval = 50 * time.Millisecond

// topic is something to watch: a dispatch group's sessions, or one other session.
type topic struct {
	group, session string
}

func topicOf(s pocserver.Session) topic {
	if s.Kind == pocserver.Dispatch && !s.Upstream {
		return topic{group: s.Group}
	}
	return topic{session: s.ID}
}

// rosters keeps pages up to date on who is in which session.
type rosters struct {
	sessions    sessionEvents
	unsubscribe func()
	wake        chan struct{}
	done        chan struct{}

	dirtyMu sync.Mutex // sessions take this one, so it is held only briefly
	dirty   []string
	causes  map[string]pocserver.Cause // of the dirty sessions; empty unless ended

	mu       sync.Mutex
	shown    map[string]*shownRoster
	watchers map[topic]map[*socket]bool
	topics   map[*socket][]topic
}

type shownRoster struct {
	pocserver.SessionInfo
	whole []byte // encoded once, for however many join before it changes
}

func newRosters(sessions sessionEvents) *rosters {
	r := &rosters{
		sessions: sessions, wake: make(chan struct{}, 1), done: make(chan struct{}), causes: make(map[string]pocserver.Cause),
		shown: make(map[string]*shownRoster), watchers: make(map[topic]map[*socket]bool), topics: make(map[*socket][]topic),
	}
	r.unsubscribe = sessions.Subscribe(r.note)
	go r.run()
	return r
}

func (r *rosters) close() {
	r.unsubscribe()
	close(r.wake)
	<-r.done
}

// note marks a session as changed. It runs on that session's goroutine.
func (r *rosters) note(e pocserver.Event) {
	id := e.Session.ID
	if id == "" {
		return
	}
	r.dirtyMu.Lock()
	defer r.dirtyMu.Unlock()
	if _, ok := r.causes[id]; !ok {
		r.dirty = append(r.dirty, id)
		r.causes[id] = ""
	}
	if e.Type == pocserver.SessionEnded {
		r.causes[id] = e.Cause
	}
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *rosters) run() {
	defer close(r.done)
	for range r.wake {
		r.dirtyMu.Lock()
		dirty, causes := r.dirty, r.causes
		r.dirty, r.causes = nil, make(map[string]pocserver.Cause)
		r.dirtyMu.Unlock()
		for _, id := range dirty {
			if cause := causes[id]; cause != "" {
				r.showEnd(id, cause)
			} else if info, err := r.sessions.Session(id); err == nil {
				r.show(info)
			}
		}
		time.Sleep(rosterInterval)
	}
}

func (r *rosters) show(info pocserver.SessionInfo) {
	r.mu.Lock()
	defer r.mu.Unlock()
	earlier, known := r.shown[info.ID]
	r.shown[info.ID] = &shownRoster{SessionInfo: info}
	if !known {
		r.broadcast(topicOf(info.Session), rosterMessage(info, info.Participants, nil, true))
		return
	}
	changed, gone := info.Diff(earlier.SessionInfo)
	sameParticipants := len(changed) == 0 && len(gone) == 0
	sameOtherwise := info.Calling == earlier.Calling && info.Patch == earlier.Patch && slices.Equal(info.Expelled, earlier.Expelled)
	if !sameParticipants || !sameOtherwise {
		r.broadcast(topicOf(info.Session), rosterMessage(info, changed, gone, false))
	}
}

func (r *rosters) showEnd(id string, cause pocserver.Cause) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if info, ok := r.shown[id]; ok {
		delete(r.shown, id)
		r.broadcast(topicOf(info.Session), message.Encode(message.Ended{Session: id, Cause: cause, Text: cause.Text()}))
	}
}

func rosterMessage(info pocserver.SessionInfo, changed, gone []pocserver.ParticipantInfo, full bool) []byte {
	ids := make([]string, len(gone))
	for i, p := range gone {
		ids[i] = p.ID
	}
	expelled := make([]message.Identity, len(info.Expelled))
	for i, who := range info.Expelled {
		expelled[i] = message.Identity(who)
	}
	return message.Encode(message.Roster{
		Session: message.SessionOf(info.Session), Full: full, Calling: info.Calling, Patch: info.Patch,
		Expelled: expelled, Changed: message.ParticipantsOf(changed), Gone: ids,
	})
}

func (r *rosters) broadcast(t topic, encoded []byte) {
	for s := range r.watchers[t] {
		s.send(encoded)
	}
}

func (r *rosters) watchSession(s *socket, id string) {
	r.update(s, func(topics []topic) []topic { return append(topics, topic{session: id}) })
}

func (r *rosters) unwatchSession(s *socket, id string) {
	r.update(s, func(topics []topic) []topic {
		return slices.DeleteFunc(topics, func(t topic) bool { return t.session == id })
	})
}

// watchGroups replaces the groups that a socket watches.
func (r *rosters) watchGroups(s *socket, groups []string) {
	r.update(s, func(topics []topic) []topic {
		topics = slices.DeleteFunc(topics, func(t topic) bool { return t.group != "" })
		for _, group := range groups {
			topics = append(topics, topic{group: group})
		}
		return topics
	})
}

func (r *rosters) forget(s *socket) {
	r.update(s, func([]topic) []topic { return nil })
}

// update changes what a socket watches. It is sent the whole of each roster that is new to it.
func (r *rosters) update(s *socket, change func([]topic) []topic) {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.topics[s]
	after := change(slices.Clone(before))
	if len(after) == 0 {
		delete(r.topics, s)
	} else {
		r.topics[s] = after
	}
	for _, t := range before {
		if !slices.Contains(after, t) {
			r.removeWatcher(t, s)
		}
	}
	for _, t := range after {
		if !r.watchers[t][s] {
			r.addWatcher(t, s)
		}
	}
}

// removeWatcher needs r.mu held.
func (r *rosters) removeWatcher(t topic, s *socket) {
	delete(r.watchers[t], s)
	if len(r.watchers[t]) == 0 {
		delete(r.watchers, t)
	}
}

// addWatcher needs r.mu held.
func (r *rosters) addWatcher(t topic, s *socket) {
	if r.watchers[t] == nil {
		r.watchers[t] = make(map[*socket]bool)
	}
	r.watchers[t][s] = true
	for _, shown := range r.shown {
		if topicOf(shown.Session) != t {
			continue
		}
		if shown.whole == nil {
			shown.whole = rosterMessage(shown.SessionInfo, shown.Participants, nil, true)
		}
		s.send(shown.whole)
	}
}
