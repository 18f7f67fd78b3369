package service

import (
	"sync"

	"github.com/talkburst/talkburst/store"
)

// WatchRaised calls f once for each emergency that becomes active from now on, with the
// users who attend its group. The member who raised it is not among them. f must not block.
func (e *Emergencies) WatchRaised(f func(emergency store.Emergency, attendants []string)) {
	var mu sync.Mutex
	// By member, as an emergency that is stored late gets a new ID.
	known := membersOf(e.active.list())
	e.Subscribe(func() {
		mu.Lock()
		defer mu.Unlock()
		active := e.active.list()
		for _, emergency := range active {
			if !known[memberOf(emergency)] {
				f(emergency, e.attendants(emergency))
			}
		}
		known = membersOf(active)
	})
}

func membersOf(emergencies []store.Emergency) map[member]bool {
	members := make(map[member]bool)
	for _, e := range emergencies {
		members[memberOf(e)] = true
	}
	return members
}

func (e *Emergencies) attendants(emergency store.Emergency) (users []string) {
	for name, user := range e.core.Directory().Users {
		if name != emergency.User && e.attends(User(user), emergency.Group) {
			users = append(users, name)
		}
	}
	return users
}
