package roster

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
)

const listService = "urn:oma:xml:poc:list-service"

var sipAddress = regexp.MustCompile(`^sips?:([^@]+)@([^;?]+)`)

// actions are the parts of a ruleset that match a right.
var actions = []struct {
	name, prefix, meaning string
	right                 func(*pocserver.Rights) *bool
}{
	{"allow-anonymity", "", "use an alias", func(r *pocserver.Rights) *bool { return &r.Anonymous }},
	{"allow-invite-users-dynamically", "", "invite", func(r *pocserver.Rights) *bool { return &r.Invite }},
	{"allow-expelling", "ext:", "expel", func(r *pocserver.Rights) *bool { return &r.Expel }},
	{"allow-dispatch", "ext:", "dispatch", func(r *pocserver.Rights) *bool { return &r.Dispatcher }},
}

func splitAddress(uri string) (name, host string) {
	if m := sipAddress.FindStringSubmatch(strings.ToLower(uri)); m != nil {
		return m[1], m[2]
	}
	return "", ""
}

// hosts holds each name's domain. Names drop theirs, so two addresses could otherwise become one user.
type hosts map[string]string

func (h hosts) name(n *node) (string, error) {
	name, host := splitAddress(n.attrs["uri"])
	if name == "" {
		return "", invalid("line %d: the uri %q must look like sip:name@domain", n.line, n.attrs["uri"])
	}
	if first, seen := h[name]; seen && first != host {
		return "", invalid("line %d: %q is at both %s and %s", n.line, name, first, host)
	}
	h[name] = host
	return name, nil
}

func parseXML(text string) (File, error) {
	root, err := parseTree(text)
	if err != nil {
		return File{}, err
	}
	if root.name.Space != listService || root.name.Local != "group" || root.all("list-service") == nil {
		return File{}, invalid("line %d: expected a group element in %s, with a list-service", root.line, listService)
	}
	var f File
	known, displays := make(hosts), make(map[string]string)
	for _, service := range root.all("list-service") {
		before := len(known)
		g := group{where: fmt.Sprint("line ", service.line), display: service.displayName(), kind: pocserver.Chat}
		if g.name, err = known.name(service); err != nil {
			return File{}, err
		}
		if len(known) == before {
			return File{}, invalid("%s: the name %q is used twice", g.where, g.name)
		}
		for _, n := range append(service.all("list", "external"), service.all("list", "entry-ref")...) {
			return File{}, invalid("line %d: a list kept elsewhere cannot be read; give each member an entry", n.line)
		}
		members := make(map[string]member)
		for _, entry := range service.all("list", "entry") {
			u := user{where: fmt.Sprint("line ", entry.line), display: entry.displayName()}
			if u.name, err = known.name(entry); err != nil {
				return File{}, err
			}
			if display, seen := displays[u.name]; !seen {
				displays[u.name], f.users = u.display, append(f.users, u)
			} else if display != u.display {
				return File{}, invalid("%s: the user %q is listed twice, with different names", u.where, u.name)
			}
			if _, seen := members[u.name]; !seen {
				members[u.name] = member{u.name, make(map[string]bool)}
				g.members = append(g.members, members[u.name])
			}
		}
		if err := readRules(service, members, known); err != nil {
			return File{}, err
		}
		if err := g.readKind(service); err != nil {
			return File{}, err
		}
		f.groups = append(f.groups, g)
	}
	return f, nil
}

// readKind takes a pre-arranged group in which someone may dispatch for a dispatch group.
func (g *group) readKind(service *node) error {
	for _, n := range service.all("invite-members") {
		if invited, err := n.boolean(); !invited {
			return err
		}
		g.kind = pocserver.Prearranged
		for _, m := range g.members {
			if m.rights["allow-dispatch"] {
				g.kind = pocserver.Dispatch
			}
		}
	}
	return nil
}

// readRules combines rules as RFC 4745 does: one that allows outweighs any that do not.
func readRules(service *node, members map[string]member, known hosts) error {
	everyone := make(map[string]bool)
	for _, rule := range service.all("ruleset", "rule") {
		names, all, unsupported := subjects(rule, known)
		for _, a := range actions {
			granted, nodes := false, rule.all("actions", a.name)
			for _, n := range nodes {
				allowed, err := n.boolean()
				if err != nil {
					return err
				}
				granted = granted || allowed
			}
			switch {
			case unsupported != nil && granted:
				return invalid("line %d: the condition %s is not supported; name the members, or use is-list-member",
					unsupported.line, unsupported.name.Local)
			case unsupported != nil || nodes == nil:
				continue
			case all:
				everyone[a.name] = everyone[a.name] || granted
			}
			for _, name := range names {
				if m, listed := members[name]; listed {
					m.rights[a.name] = m.rights[a.name] || granted
				}
			}
		}
	}
	for _, m := range members {
		for action, granted := range everyone {
			m.rights[action] = m.rights[action] || granted
		}
	}
	return nil
}

// subjects returns whom a rule is for, or a condition that cannot be judged.
func subjects(rule *node, known hosts) (names []string, all bool, unsupported *node) {
	all = true
	for _, conditions := range rule.all("conditions") {
		for _, c := range conditions.children {
			if c.name.Local == "is-list-member" {
				continue
			}
			if c.name.Local != "identity" || !all {
				return nil, false, c
			}
			all = false
			for _, one := range c.children {
				if one.name.Local != "one" {
					return nil, false, one
				}
				if name, host := splitAddress(one.attrs["id"]); known[name] == host {
					names = append(names, name)
				}
			}
		}
	}
	return names, all, nil
}
