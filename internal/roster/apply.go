package roster

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Editor is the transaction that a file is applied in.
type Editor interface {
	Roster() (store.Roster, error)
	PutAccount(store.Account) error
	PutGroup(pocserver.Group) error
}

// Apply makes the file's changes, and describes each in a line.
func (f File) Apply(e Editor) ([]string, error) {
	r, err := e.Roster()
	if err != nil {
		return nil, err
	}
	var o outcome
	refused := make(map[string]bool)
	for _, u := range f.users {
		lines, err := u.apply(e, r)
		refused[u.name] = err != nil
		if !o.add(u.where, lines, err) {
			return nil, o.err
		}
	}
	if r, err = e.Roster(); err != nil { // a new role changes rights in groups
		return nil, err
	}
	for _, g := range f.groups {
		g.members = slices.DeleteFunc(slices.Clone(g.members), func(m member) bool { return refused[m.name] })
		if lines, err := g.apply(e, r); !o.add(g.where, lines, err) {
			break
		}
	}
	if o.err != nil {
		return nil, o.err
	}
	return o.changes, nil
}

// outcome gathers faults, so that each mistake in a file does not cost a try of its own.
type outcome struct {
	changes, faults []string
	err             error
}

// add reports whether to go on.
func (o *outcome) add(where string, changes []string, err error) bool {
	o.changes = append(o.changes, changes...)
	if _, isFault := errors.AsType[store.InvalidError](err); isFault {
		o.faults = append(o.faults, fmt.Sprintf("%s: %v", where, err))
		o.err = invalid("%s", strings.Join(o.faults, "; "))
	} else if err != nil {
		o.err = fmt.Errorf("%s: %w", where, err)
		return false
	}
	return len(o.faults) < maxFaults
}

func (u user) apply(e Editor, r store.Roster) (changes []string, err error) {
	a, exists := r.Accounts[u.name]
	if !exists {
		a.User = pocserver.User{Name: u.name, DisplayName: u.display, Role: cmp.Or(u.role, pocserver.RoleMember)}
		return []string{fmt.Sprintf("Add user %s as %s", titled(u.name, u.display), a.Role)}, e.PutAccount(a)
	}
	if lostLetters(trim(a.DisplayName), u.display) {
		return nil, invalid("the name %q has lost letters of %q; save the file as CSV UTF-8", u.display, a.DisplayName)
	}
	if u.display != "" && u.display != trim(a.DisplayName) {
		changes = append(changes, fmt.Sprintf("Change the name of %s from %q to %q", u.name, a.DisplayName, u.display))
		a.DisplayName = u.display
	}
	if u.role != "" && u.role != a.Role {
		changes = append(changes, fmt.Sprintf("Change the role of %s from %s to %s", u.name, a.Role, u.role))
		a.Role = u.role
	}
	if changes == nil {
		return nil, nil
	}
	return changes, e.PutAccount(a)
}

// lostLetters reports whether a name is the stored one as a spreadsheet saves it
// in a code page that lacks some of its letters: with question marks in their place.
func lostLetters(stored, read string) bool {
	same := func(s, r rune) bool { return s == r || s >= utf8.RuneSelf && (r == '?' || r == utf8.RuneError) }
	return stored != read && slices.EqualFunc([]rune(stored), []rune(read), same)
}

func (g group) apply(e Editor, r store.Roster) (changes []string, err error) {
	note := func(format string, args ...any) { changes = append(changes, fmt.Sprintf(format, args...)) }
	stored, exists := r.Groups[g.name]
	if !exists {
		stored = pocserver.Group{Name: g.name, DisplayName: g.display, Kind: cmp.Or(g.kind, pocserver.Dispatch)}
		stored.Members = make(map[string]pocserver.Rights)
		note("Add %s group %s", stored.Kind, titled(g.name, g.display))
	}
	if g.display != "" && g.display != trim(stored.DisplayName) {
		note("Change the name of %s from %q to %q", g.name, stored.DisplayName, g.display)
		stored.DisplayName = g.display
	}
	// A document says only whether members are invited, as they are in both other kinds.
	if g.kind != "" && (g.kind == pocserver.Chat) != (stored.Kind == pocserver.Chat) {
		note("Change the kind of %s from %s to %s", g.name, stored.Kind, g.kind)
		stored.Kind = g.kind
	}
	for _, m := range g.members {
		rights, in := stored.Members[m.name]
		if !in {
			rights = store.NewMember(stored, r.Accounts[m.name].User)
			note("Add %s to %s", m.name, g.name)
		}
		for _, a := range actions {
			if allowed, said := m.rights[a.name]; said && allowed != *a.right(&rights) {
				*a.right(&rights) = allowed
				verb := "No longer allow"
				if allowed {
					verb = "Allow"
				}
				note("%s %s to %s in %s", verb, m.name, a.meaning, g.name)
			}
		}
		stored.Members[m.name] = rights
	}
	if changes == nil {
		return nil, nil
	}
	hasDispatcher := slices.ContainsFunc(g.members, func(m member) bool { return stored.Members[m.name].Dispatcher })
	if !exists && stored.Kind == pocserver.Dispatch && !hasDispatcher {
		changes[0] += ", with no dispatcher to call it"
	}
	return changes, e.PutGroup(stored)
}

func titled(name, display string) string {
	if display == "" {
		return name
	}
	return fmt.Sprintf("%s (%s)", name, display)
}
