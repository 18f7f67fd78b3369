package pocserver

import "slices"

// Attach makes a user reachable at an endpoint, and calls them into the
// sessions that are waiting for them. Attach the endpoint again whenever it
// shows that it is back, as by a new REGISTER.
func (srv *Server) Attach(user string, e Endpoint) {
	srv.mu.Lock()
	before := srv.endpoints[user]
	isNew := !slices.Contains(before, e)
	if isNew {
		srv.endpoints[user] = append([]Endpoint{e}, before...)
		srv.presences.clearFaults(user)
	}
	if len(before) == 0 {
		srv.publishPresence(UserOnline, user)
		srv.presences.setAvailability(user, Online)
	}
	loops := srv.loopsThatMayInvite(user)
	srv.mu.Unlock()

	for _, l := range loops {
		l.inLocalSessions(func(s *localSession) { s.invitations.userIsBack(user, e, isNew) })
	}
}

// loopsThatMayInvite returns the loops of a user's groups, and of the sessions
// with no group that know the user. It needs srv.mu held.
func (srv *Server) loopsThatMayInvite(user string) []*loop {
	var loops []*loop
	for group, l := range srv.groupLoops {
		if srv.Directory().Groups[group].has(user) {
			loops = append(loops, l)
		}
	}
	for _, w := range srv.Whereabouts(user) {
		if s := srv.sessions[w.Session.ID]; s != nil && s.Group == "" {
			loops = append(loops, s.loop)
		}
	}
	return loops
}

// Detach undoes Attach. Legs that came from the endpoint go on. A user with no
// other endpoint gets the given availability: Offline or Unreachable.
func (srv *Server) Detach(user string, e Endpoint, as Availability) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	all := srv.endpoints[user]
	at := slices.Index(all, e)
	if at == 0 {
		srv.presences.clearFaults(user)
	}
	switch {
	case at < 0: // detached already, but the availability may be news
	case len(all) > 1:
		srv.endpoints[user] = slices.Concat(all[:at], all[at+1:]) // a copy, as invitations still read the old slice
	default:
		delete(srv.endpoints, user)
		srv.publishPresence(UserOffline, user)
	}
	if len(srv.endpoints[user]) == 0 {
		srv.presences.setAvailability(user, as)
	}
}

func (srv *Server) publishPresence(what EventType, user string) {
	srv.events.publish(Event{Type: what, Participant: ParticipantInfo{Identity: Identity{ID: user}}})
}

func (srv *Server) endpointsOf(user string) []Endpoint {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return srv.endpoints[user]
}

// WatchInvitations has f told of each invitation, also of one to a user who has no endpoint. It is not told of
// the attempts that follow the first. ringing says that the user has an endpoint, which may answer.
// An invitation can tie an alias to its user, so it is for that user's own devices alone.
// Speech waits for f, so it must not block or call the Server.
func (srv *Server) WatchInvitations(f func(inv Invitation, ringing bool)) { srv.watcher.Store(&f) }

func (srv *Server) tellWatcher(inv Invitation, ringing bool) {
	if f := srv.watcher.Load(); f != nil {
		(*f)(inv, ringing)
	}
}
