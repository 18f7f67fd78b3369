package pocserver

type membership struct{ group, user string }

// SetEmergency says whether a member is in an emergency. While they are, they
// outrank everyone but the dispatcher, and get no alias. They may talk even if they
// are listen-only, and rejoin even if they were expelled. Keeping and showing the
// alarm is up to the caller.
func (srv *Server) SetEmergency(group, user string, raised bool) {
	srv.mu.Lock()
	if raised {
		srv.emergencies[membership{group, user}] = true
	} else {
		delete(srv.emergencies, membership{group, user})
	}
	l := srv.groupLoops[group]
	srv.mu.Unlock()
	if l == nil {
		return
	}
	l.inLocalSessions(func(s *localSession) {
		if p := s.byUser[user]; p != nil && p.emergency != raised {
			p.emergency = raised
			s.joinFloors(p)
		}
	})
}

func (srv *Server) inEmergency(group, user string) bool {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	return srv.emergencies[membership{group, user}]
}
