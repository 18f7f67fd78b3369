package pocserver

import (
	"maps"
	"reflect"
	"slices"
)

// SetDirectory replaces the directory, and applies it to the running sessions that it affects.
func (srv *Server) SetDirectory(d *Directory) {
	edit := compareDirectories(srv.directory.Swap(d), d)
	// Go by loops, not by sessions: a loop may be opening a session from the old directory just now.
	for _, l := range srv.runningLoops() {
		if edit.affects(l.group) {
			l.do(func() {
				l.each(func(s *session) { s.control.applyDirectory() })
			})
		}
	}
	srv.presences.forget(edit.removedUsers)
	srv.openIncidents()
}

// directoryEdit is the step from one directory to the next.
type directoryEdit struct {
	before, after *Directory
	changedUsers  map[string]bool // added, removed or different
	removedUsers  []string
}

func compareDirectories(before, after *Directory) directoryEdit {
	if before == nil {
		before = &Directory{}
	}
	edit := directoryEdit{before: before, after: after, changedUsers: make(map[string]bool)}
	for name, user := range after.Users {
		if was, known := before.Users[name]; !known || was != user {
			edit.changedUsers[name] = true
		}
	}
	for name := range before.Users {
		if _, kept := after.Users[name]; !kept {
			edit.changedUsers[name] = true
			edit.removedUsers = append(edit.removedUsers, name)
		}
	}
	return edit
}

// affects says whether the edit can matter to a group's sessions or, for "", to a session with no group.
func (e directoryEdit) affects(group string) bool {
	if group == "" {
		// Such a session needs only that its users exist. Only its own loop knows whom it is calling.
		return len(e.removedUsers) > 0
	}
	before, after := e.before.Groups[group], e.after.Groups[group]
	if !maps.Equal(before.Members, after.Members) {
		return true
	}
	for member := range after.Members {
		if e.changedUsers[member] {
			return true
		}
	}
	// DeepEqual covers every other field, now and later, but is too slow for thousands of members.
	before.Members = nil
	after.Members = nil
	return !reflect.DeepEqual(before, after)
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
