package roster

import (
	"cmp"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// WriteGroup exports one group as an OMA group document, with addresses in a SIP domain.
func WriteGroup(w io.Writer, r store.Roster, name, domain string) error {
	g, exists := r.Groups[name]
	if !exists {
		return fmt.Errorf("group %q %w", name, store.ErrNotFound)
	}
	if g.Incident != "" {
		return invalid("the group %q belongs to an incident, and is not exported", name)
	}
	var b strings.Builder
	line := func(depth int, format string, args ...any) {
		b.WriteString(strings.Repeat("  ", depth) + fmt.Sprintf(format, args...) + "\n")
	}
	address := func(name string) string { return html.EscapeString("sip:" + name + "@" + cmp.Or(domain, "localhost")) }
	members := slices.Sorted(maps.Keys(g.Members))
	line(0, `<?xml version="1.0" encoding="UTF-8"?>`)
	line(0, `<group xmlns="%s" xmlns:rl="urn:ietf:params:xml:ns:resource-lists"`, listService)
	line(2, `xmlns:cr="urn:ietf:params:xml:ns:common-policy" xmlns:ext="urn:oma:xml:xdm:extensions">`)
	line(1, `<list-service uri="%s">`, address(name))
	line(2, `<display-name>%s</display-name>`, html.EscapeString(g.DisplayName))
	line(2, `<list>`)
	for _, user := range members {
		line(3, `<entry uri="%s"><rl:display-name>%s</rl:display-name></entry>`,
			address(user), html.EscapeString(r.Accounts[user].DisplayName))
	}
	line(2, `</list>`)
	line(2, `<invite-members>%t</invite-members>`, g.Kind != pocserver.Chat)
	line(2, `<cr:ruleset>`)
	// Saying false outright makes an import take away the rights that no later rule gives.
	line(3, `<cr:rule id="members"><cr:conditions><is-list-member/></cr:conditions><cr:actions>`)
	for _, a := range actions {
		line(4, `<%s>false</%[1]s>`, a.prefix+a.name)
	}
	line(3, `</cr:actions></cr:rule>`)
	for _, a := range actions {
		holders := slices.DeleteFunc(slices.Clone(members), func(user string) bool { return !*a.right(new(g.Members[user])) })
		if len(holders) == 0 {
			continue
		}
		line(3, `<cr:rule id="%s"><cr:conditions><cr:identity>`, a.name)
		for _, user := range holders {
			line(4, `<cr:one id="%s"/>`, address(user))
		}
		line(3, `</cr:identity></cr:conditions><cr:actions><%s>true</%[1]s></cr:actions></cr:rule>`, a.prefix+a.name)
	}
	line(2, `</cr:ruleset>`)
	line(1, `</list-service>`)
	line(0, `</group>`)
	_, err := io.WriteString(w, b.String())
	return err
}
