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

// Group names one group of a Fleet, and its users.
type Group struct {
	Name, Dispatcher string
	Members          []string
}

// NewFleet makes a data folder with so many groups, each with a dispatcher and so many members.
// Every user has Password as their SIP secret.
func NewFleet(t T, groups, members int) *Fleet {
	t.Helper()
	f := &Fleet{Data: t.TempDir(), SignIns: make(map[string]string)}
	db, err := store.Open(f.Data)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	for i := range groups {
		g := Group{Name: fmt.Sprint("group-", i), Dispatcher: fmt.Sprint("desk-", i)}
		for n := range members {
			g.Members = append(g.Members, fmt.Sprintf("unit-%d-%d", i, n))
		}
		f.Groups = append(f.Groups, g)
	}
	if err := db.Edit(t.Context(), f.put); err != nil {
		t.Fatal(err)
	}
	for _, g := range f.Groups {
		for _, user := range g.users() {
			f.SignIns[user], err = db.IssueToken(t.Context(), store.SignedIn, user, 24*time.Hour)
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	return f
}

func (f *Fleet) put(e *store.Edit) error {
	for _, g := range f.Groups {
		if err := g.put(e); err != nil {
			return err
		}
	}
	return nil
}

func (g Group) users() []string { return append([]string{g.Dispatcher}, g.Members...) }

// put stores the group, and an account for each of its users.
func (g Group) put(e *store.Edit) error {
	rights := make(map[string]pocserver.Rights)
	for _, user := range g.users() {
		role := pocserver.RoleMember
		if user == g.Dispatcher {
			role = pocserver.RoleDispatcher
		}
		if err := e.PutAccount(store.Account{User: pocserver.User{Name: user, Role: role}}); err != nil {
			return err
		}
		if err := e.SetSIPSecret(user, Password); err != nil {
			return err
		}
		rights[user] = pocserver.Rights{Dispatcher: user == g.Dispatcher, Anonymous: true}
	}
	return e.PutGroup(pocserver.Group{Name: g.Name, Kind: pocserver.Dispatch, Record: true, Members: rights})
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

// Store opens the server's database for the time of a function, even while the server runs.
func (s *Server) Store(f func(*store.Store) error) {
	s.t.Helper()
	db, err := store.Open(s.Data)
	if err != nil {
		s.t.Fatal(err)
	}
	useErr := f(db)
	if err := errors.Join(useErr, db.Close()); err != nil {
		s.t.Fatal(err)
	}
}

// Edit changes the directory, for what would take too many commands.
func (s *Server) Edit(f func(*store.Edit) error) {
	s.t.Helper()
	awaitEdit := s.watchDirectory()
	s.Store(func(db *store.Store) error { return db.Edit(s.t.Context(), f) })
	awaitEdit()
}
