package rig

import (
	"errors"
	"fmt"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Fleet is a data folder with recorded dispatch groups of one size.
type Fleet struct {
	Data   string
	Groups []Group
	// SignIns holds a signed-in browser's cookie for each user.
	SignIns map[string]string
}

// Group is one of a Fleet's.
type Group struct {
	Name, Dispatcher string
	Members          []string
}

// NewFleet makes one. Every user has Password as their SIP secret.
func NewFleet(t T, groups, members int) *Fleet {
	t.Helper()
	f := &Fleet{Data: t.TempDir(), SignIns: make(map[string]string)}
	db, err := store.Open(f.Data)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	err = db.Edit(t.Context(), func(e *store.Edit) (err error) {
		for i := range groups {
			g := Group{Name: fmt.Sprint("group-", i), Dispatcher: fmt.Sprint("desk-", i)}
			stored := pocserver.Group{Name: g.Name, Kind: pocserver.Dispatch, Record: true, Members: make(map[string]pocserver.Rights)}
			add := func(name string, role pocserver.Role) {
				err = errors.Join(err, e.PutAccount(store.Account{User: pocserver.User{Name: name, Role: role}}), e.SetSIPSecret(name, Password))
				stored.Members[name], f.SignIns[name] = pocserver.Rights{Dispatcher: role == pocserver.RoleDispatcher, Anonymous: true}, ""
			}
			add(g.Dispatcher, pocserver.RoleDispatcher)
			for n := range members {
				g.Members = append(g.Members, fmt.Sprintf("unit-%d-%d", i, n))
				add(g.Members[n], pocserver.RoleMember)
			}
			f.Groups, err = append(f.Groups, g), errors.Join(err, e.PutGroup(stored))
		}
		return err
	})
	for user := range f.SignIns {
		if err == nil {
			f.SignIns[user], err = db.IssueToken(t.Context(), store.SignedIn, user, 24*time.Hour)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// SignIn returns a signed-in browser's cookie for a user.
func (s *Server) SignIn(user string) (cookie string) {
	s.t.Helper()
	s.Store(func(db *store.Store) (err error) {
		cookie, err = db.IssueToken(s.t.Context(), store.SignedIn, user, 24*time.Hour)
		return err
	})
	return cookie
}

// Store opens the server's database beside it.
func (s *Server) Store(f func(*store.Store) error) {
	s.t.Helper()
	db, err := store.Open(s.Data)
	if err == nil {
		err = errors.Join(f(db), db.Close())
	}
	if err != nil {
		s.t.Fatal(err)
	}
}

// Edit changes the directory, for what would take too many commands.
func (s *Server) Edit(f func(*store.Edit) error) {
	s.t.Helper()
	defer s.watchDirectory()()
	s.Store(func(db *store.Store) error { return db.Edit(s.t.Context(), f) })
}
