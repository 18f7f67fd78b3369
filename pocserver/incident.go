package pocserver

import "maps"

// openIncidents calls in the units of each incident that is new, or whose units
// have changed. So a call that was released stays so until then, or until a unit rejoins.
func (s *Server) openIncidents() {
	now := make(map[string]Group)
	s.mu.Lock() // before the directory is read, or an older one could be the last seen
	for name, g := range s.Directory().Groups {
		if g.Incident != "" {
			now[name] = g
		}
	}
	before := s.incidents
	s.incidents = now
	s.mu.Unlock()
	for name, g := range now {
		if was, known := before[name]; known && was.Incident == g.Incident && maps.Equal(was.Members, g.Members) {
			continue
		}
		// It fails only on a server that is full or closing. The first unit to call then opens it.
		_ = s.inGroup(name, func(c *controller) error {
			g := s.Directory().Groups[name] // a later directory may have closed it meanwhile
			if g.Incident == "" || len(c.sessions) > 0 {
				return nil
			}
			_, err := c.openFor(Session{Kind: Chat}, g, Operator(g.Name), g.title())
			return err
		})
	}
}

// openFor starts a session with no caller, and invites the whole group in an actor's name.
func (c *controller) openFor(about Session, group Group, actor, name string) (*session, error) {
	about.QoE, about.QoEMandatory = group.QoE, group.QoE != ""
	about.Originator = c.server.identityOf(actor)
	about.Originator.Name = name
	s := c.newSession(about, group, Call{From: actor})
	if err := s.begin(false); err != nil {
		return nil, err
	}
	s.inviteAll(append(group.members(true), group.members(false)...))
	return s, nil
}

// callsIn says that the session keeps calling those who are missing.
func (s *session) callsIn() bool { return s.Kind == Dispatch || s.Incident != "" && !s.Announcement }
