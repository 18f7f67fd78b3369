package pocserver

import "slices"

// SetDirectory replaces the directory, and applies it to the running sessions.
func (srv *Server) SetDirectory(d *Directory) {
	srv.directory.Store(d)
	srv.inEverySession(func(s *session) { s.control.applyDirectory() })
	srv.presences.keepOnly(d.Users)
	srv.openIncidents()
}

// reloadGroup takes the session's group from the current directory. If the
// session cannot go on under that, it returns the cause to end it with.
func (s *session) reloadGroup() Cause {
	if s.Group == "" {
		return ""
	}
	group, exists := s.server.Directory().Groups[s.Group]
	if s.Incident != "" && group.Incident != s.Incident {
		return CauseIncidentClosed
	}
	if !exists {
		return CauseGroupDeleted
	}
	if group.Kind != s.group.Kind || group.Upstream != s.group.Upstream || group.Incident != s.Incident {
		return CauseGroupDeleted // it is another group under the same name
	}
	s.group = group
	return ""
}

// causeToRemove returns why the directory no longer allows a participant in the session, if it does not.
func (s *session) causeToRemove(p *Participant) Cause {
	rights := s.rightsOf(p.user)
	if s.mayTakePart(p.user) != nil {
		return CauseNotMember
	}
	if p == s.dispatcher && !rights.Dispatcher {
		return CauseNotMember
	}
	if p.Anonymous && !rights.Anonymous {
		return CauseAnonymity
	}
	return ""
}

func (s *localSession) applyDirectory() {
	if cause := s.reloadGroup(); cause != "" {
		s.end(cause, "")
		return
	}
	s.policy = s.server.settings.Policy.of(s.Kind, s.group.Policy)
	for _, p := range slices.Clone(s.participants) {
		if !p.removed {
			s.applyRights(p)
		}
	}
	if s.ended {
		return
	}
	for user := range s.noted {
		if s.mayTakePart(user) != nil {
			s.forgetWhereabouts(user)
		}
	}
	s.invitations.applyDirectory()
	s.checkPolicy = true
}

func (s *localSession) applyRights(p *Participant) {
	if cause := s.causeToRemove(p); cause != "" {
		s.remove(p, cause)
		return
	}
	if rights := s.rightsOf(p.user); rights != p.rights {
		p.rights = rights
		s.joinFloors(p)
		s.publish(ParticipantChanged, p, "")
	}
}

// applyDirectory stops calling those who may no longer come, and calls new members in.
func (in *invitations) applyDirectory() {
	s := in.session
	for user, iv := range in.byUser {
		lostRole := iv.AsDispatcher && !s.rightsOf(user).Dispatcher
		if lostRole || s.mayTakePart(user) != nil {
			in.withdraw(iv, ErrNotMember)
			delete(in.byUser, user)
		}
	}
	if s.keepsCalling() && s.Scope != SubGroup {
		in.inviteAll(slices.DeleteFunc(s.group.units(), func(user string) bool {
			_, expelled := s.expelled[user]
			return expelled
		}))
	}
}
