package pocserver

type membership struct{ group, user string }

// SetEmergency says whether a member is in an emergency. While they are, they
// outrank everyone but the dispatcher, may talk and rejoin whatever had barred
// them, and get no alias. Keeping and showing the alarm is up to the caller.
func (s *Server) SetEmergency(group, user string, raised bool) {
	s.mu.Lock()
	if s.emergencies[membership{group, user}] = true; !raised {
		delete(s.emergencies, membership{group, user})
	}
	c := s.groups[group]
	s.mu.Unlock()
	if c == nil {
		return
	}
	c.inSessions(func(ss *session) {
		if p := ss.byUser[user]; p != nil && p.emergency != raised {
			p.emergency = raised
			ss.joinFloors(p)
		}
	})
}

func (s *Server) inEmergency(group, user string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.emergencies[membership{group, user}]
}
