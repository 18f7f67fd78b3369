package pocserver

import "maps"

// openIncidents calls in the units of each incident that is new, or whose units have changed.
// So an incident's call that was released stays so until its units change, or until one of them calls.
func (srv *Server) openIncidents() {
	incidents := make(map[string]Group)
	srv.mu.Lock() // before the directory is read, or an older directory could be the last seen
	for name, g := range srv.Directory().Groups {
		if g.Incident != "" {
			incidents[name] = g
		}
	}
	before := srv.incidents
	srv.incidents = incidents
	srv.mu.Unlock()

	for name, g := range incidents {
		was := before[name]
		if was.Incident == g.Incident && maps.Equal(was.Members, g.Members) {
			continue
		}
		// This fails only on a server that is full or closing. The first unit to call then opens the session.
		_ = srv.inGroup(name, (*loop).openIncident)
	}
}

func (l *loop) openIncident() error {
	group := l.server.Directory().Groups[l.group]
	if group.Incident == "" {
		return nil // a later directory has closed it meanwhile
	}
	if len(l.sessions) > 0 {
		return nil // the running session calls the new units
	}
	_, err := l.openWithoutCaller(Session{Kind: Chat}, group, Operator(group.Name), group.title())
	return err
}
