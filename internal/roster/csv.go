package roster

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// headerRows is how far down the header is looked for.
	headerRows = 50
	// maxFaults is how many bad rows are named at once.
	maxFaults = 10
)

var (
	columns  = []string{"user", "name", "role", "groups"}
	synonyms = map[string]string{"group": "groups", "roles": "role", "username": "user", "user name": "user"}
	roles    = []pocserver.Role{"", pocserver.RoleMember, pocserver.RoleDispatcher, pocserver.RoleAdmin}
	sepLine  = regexp.MustCompile(`^ *"?(?i:sep)=([^\n"])"?[ ,;\t]*\n`)
)

type header struct {
	row   int
	sep   rune
	cells []string
	body  string // the text below it
}

// findHeader takes the first row that names two columns, or else the first that names the user's.
func findHeader(text string) (h header, err error) {
	seps := ",;\t"
	if m := sepLine.FindStringSubmatch(text); m != nil {
		seps, text = m[1], text[len(m[0]):] // a spreadsheet does not show it as a row
	}
	for row := 1; row <= headerRows && text != ""; row++ {
		for _, sep := range seps {
			cells, body, _ := cutRow(text, sep) // a title need not be good CSV
			known := make(map[string]int)
			for i := range cells {
				cells[i] = strings.ToLower(cells[i])
				cells[i] = cmp.Or(synonyms[cells[i]], cells[i])
				if slices.Contains(columns, cells[i]) {
					known[cells[i]]++
				}
			}
			switch {
			case known["user"] > 0 && (len(known) > 1 || h.row == 0):
				for _, column := range columns {
					if known[column] > 1 {
						return h, invalid("row %d: there are two %q columns", row, column)
					}
				}
				h = header{row, sep, cells, body}
				if len(known) > 1 {
					return h, nil
				}
			case len(known) > 1 && err == nil:
				err = invalid(`row %d: the header has no "user" column`, row)
			}
		}
		_, text, _ = strings.Cut(text, "\n")
	}
	if h.row == 0 && err == nil {
		err = invalid(`row 1: expected a header with a "user" column, such as %s`, strings.Join(columns, ","))
	}
	return h, err
}

// spills reports whether a row's cells may have slid to the right.
func (h header) spills(cells []string) bool {
	for i, cell := range cells {
		if cell != "" && h.isPastLastColumn(i) {
			return true
		}
	}
	// Spare separators at the end are harmless, unless the cell after the name could be its second half.
	next := slices.Index(h.cells, "name") + 1
	if next == 0 || len(cells) <= len(h.cells) || cells[next] == "" {
		return false
	}
	return h.cells[next] != "role" || !slices.Contains(roles, pocserver.Role(store.Name(cells[next])))
}

// isPastLastColumn reports whether no column at or after a place has a heading.
func (h header) isPastLastColumn(i int) bool {
	return i >= len(h.cells) || strings.Join(h.cells[i:], "") == ""
}

func (h header) parseRow(cells []string) (u user, groups []string, err error) {
	cell := func(column string) string {
		if i := slices.Index(h.cells, column); i >= 0 && i < len(cells) {
			return cells[i]
		}
		return ""
	}
	u = user{name: store.Name(cell("user")), display: trim(unescape(cell("name"))), role: pocserver.Role(store.Name(cell("role")))}
	switch {
	case h.spills(cells):
		return u, nil, fmt.Errorf("there are more cells than columns; put a name that contains %q in quotation marks", h.sep)
	case u.name == "":
		return u, nil, fmt.Errorf("the %q cell is empty", "user")
	case !slices.Contains(roles, u.role):
		return u, nil, fmt.Errorf("the role %q must be member, dispatcher or admin", cell("role"))
	case strings.ContainsAny(cell("groups"), ",;"):
		return u, nil, fmt.Errorf("the groups %.80q must have | between them", cell("groups"))
	}
	for typed := range strings.SplitSeq(cell("groups"), "|") {
		if name := store.Name(trim(typed)); name != "" {
			groups = append(groups, name)
		}
	}
	slices.Sort(groups)
	return u, slices.Compact(groups), nil
}

func parseCSV(text string) (File, error) {
	h, err := findHeader(text)
	if err != nil {
		return File{}, err
	}
	type sighting struct {
		row    int
		values [3]string
	}
	var f File
	for _, column := range h.cells {
		if column != "" && !slices.Contains(columns, column) && len(f.Ignored) < maxFaults {
			f.Ignored = append(f.Ignored, fmt.Sprintf("%.40q", column))
		}
	}
	var faults []string
	fault := func(row int, cause any) { faults = append(faults, fmt.Sprintf("row %d: %v", row, cause)) }
	seen, groupAt := make(map[string]sighting), make(map[string]int)
	for row, rest := h.row+1, h.body; rest != "" && len(faults) < maxFaults; row++ {
		var cells []string
		if cells, rest, err = cutRow(rest, h.sep); err != nil {
			fault(row, err)
			break // there is no telling where the next row starts
		}
		if strings.Join(cells, "") == "" {
			continue
		}
		u, groups, err := h.parseRow(cells)
		if err != nil {
			fault(row, err)
			continue
		}
		values := [3]string{u.display, string(u.role), strings.Join(groups, "|")}
		if first, twice := seen[u.name]; twice {
			if first.values != values {
				fault(row, fmt.Sprintf("the user %q is also in row %d, with different values", u.name, first.row))
			}
			continue
		}
		seen[u.name], u.where = sighting{row, values}, fmt.Sprint("row ", row)
		f.users = append(f.users, u)
		for _, name := range groups {
			i, known := groupAt[name]
			if !known {
				i, groupAt[name] = len(f.groups), len(f.groups)
				f.groups = append(f.groups, group{where: u.where, name: name})
			}
			f.groups[i].members = append(f.groups[i].members, member{name: u.name})
		}
	}
	if faults != nil {
		return File{}, invalid("%s", strings.Join(faults, "; "))
	}
	return f, nil
}

// WriteCSV exports every user, with their groups other than incidents'.
func WriteCSV(w io.Writer, r store.Roster) error {
	groups := make(map[string][]string)
	for _, name := range slices.Sorted(maps.Keys(r.Groups)) {
		if g := r.Groups[name]; g.Incident == "" {
			for user := range g.Members {
				groups[user] = append(groups[user], name)
			}
		}
	}
	rows := [][]string{columns}
	for _, name := range slices.Sorted(maps.Keys(r.Accounts)) {
		// The other cells hold names that start with a letter or a digit.
		a := r.Accounts[name]
		rows = append(rows, []string{name, escape(trim(a.DisplayName)), string(a.Role), strings.Join(groups[name], "|")})
	}
	return csv.NewWriter(w).WriteAll(rows)
}
