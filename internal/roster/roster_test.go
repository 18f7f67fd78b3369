package roster

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	head  = "user,name,role,groups\n"
	clean = head + "ann,\"Lee, Zoë\",dispatcher,fleet|yard\nbob,Bob’s van,member,fleet\n"
	doc   = `<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:Crew@a.example"><display-name>Crew</display-name>
<list><entry uri="sip:ann@a.example"><display-name>A &amp; Z</display-name></entry><entry uri="sip:bob@a.example"/></list>
<invite-members>true</invite-members><ruleset>
<rule><conditions><is-list-member/></conditions><actions><allow-anonymity>true</allow-anonymity><allow-expelling>false</allow-expelling></actions></rule>
<rule><conditions><identity><one id="sip:ann@a.example"/><one id="sip:bob@b.example"/></identity></conditions><actions><allow-expelling>1</allow-expelling>
<allow-invite-users-dynamically>true</allow-invite-users-dynamically><allow-dispatch>false</allow-dispatch></actions></rule>
</ruleset></list-service></group>`
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got\n%+v, want\n%+v", what, got, want)
	}
}

func load(t *testing.T, s *store.Store, text string) (changes []string, err error) {
	f, err := Read(strings.NewReader(text))
	if err == nil {
		err = s.Edit(t.Context(), func(e *store.Edit) (err error) {
			changes, err = f.Apply(e)
			return err
		})
	}
	return changes, err
}

func with(t *testing.T, text string) *store.Store {
	t.Helper()
	s, err := store.Open(t.TempDir())
	must(t, err)
	t.Cleanup(func() { s.Close() })
	_, err = load(t, s, text)
	must(t, err)
	return s
}

func export(t *testing.T, r store.Roster) string {
	var b strings.Builder
	must(t, WriteCSV(&b, r))
	return b.String()
}

func wide(text string, shifts ...int) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(text)) {
		b = append(b, byte(u>>shifts[0]), byte(u>>shifts[1]))
	}
	return string(b)
}

func swap(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func TestAFileAsPeopleSaveItEqualsACleanOne(t *testing.T) {
	for name, text := range map[string]string{
		"clean":             clean,
		"BOM":               "\ufeff" + clean,
		"UTF-16LE":          wide(clean, 0, 8),
		"UTF-16BE":          wide(clean, 8, 0),
		"UTF-16LE with BOM": wide("\ufeff"+clean, 0, 8),
		"UTF-16BE with BOM": wide("\ufeff"+clean, 8, 0),
		"Windows-1252":      swap(clean, "ë", "\xeb", "’", "\x92"),
		"semicolons":        swap(clean, ", ", ", ", ",", ";", `"`, ""),
		"tabs":              swap(clean, ", ", ", ", ",", "\t"),
		"sep line":          "sep=:\n" + swap(clean, ", ", ", ", ",", ":"),
		"CR":                swap(clean, "\n", "\r"),
		"CRLF":              swap(clean, "\n", "\r\n"),
		"spaces":            swap(clean, ", ", ", ", ",", " \u00a0, ", "|", "\u00a0| ", "ann", " ANN"),
		"empty rows":        swap(clean, "\n", "\n\n,,,\n \n"),
		"spare separators":  head + swap(clean[len(head):], "\n", ",,\n"),
		"title":             "\"Night\" shift, 2026\nUser\n\n" + clean,
		"near names":        swap(clean, "user,", "User name,", "groups", "Group"),
		"a row twice":       clean + "BOB,Bob’s van,member,fleet",
		"other columns":     "Groups,Notes,ROLE,User,Name\nYard|fleet|,\"a\nb\",Dispatcher,ann,\"Lee, Zoë\"\nfleet,,,bob,Bob’s van",
	} {
		t.Run(name, func(t *testing.T) { equal(t, "the export", export(t, with(t, text).Roster()), clean) })
	}
}

func TestAFaultIsNamedAndChangesNothing(t *testing.T) {
	s := with(t, head)
	for _, c := range [][2]string{
		{clean + "\nAnn,Other,,", `row 5: the user "ann" is also in row 2`},
		{clean + "cy,Cy\xff,,", "row 4: it has a byte that is not UTF-8"},
		{clean + "cy,Cy,boss,", `row 4: the role "boss"`},
		{clean + "cy,Cy,boss,\ndi,,,\"a, b\"", `or admin; row 5: the groups "a, b" must have | between`},
		{clean + "cy,Lee, Cy,member,fleet", "row 4: there are more cells"},
		{clean + "cy,Lee, Cy,,", "row 4: there are more cells"},
		{"user,name,groups\ncy,Lee,Al,", "row 2: there are more cells"},
		{"user,name,,\ncy,Lee,Al,", "row 2: there are more cells"},
		{clean + "c y,,,", `row 4: the user name "c y" must`},
		{clean + "cy,,,a b", `row 4: the group name "a b" must`},
		{clean + "c y,,,fleet\njörg,,,fleet", `digit; row 5: the user name "jörg" must`},
		{clean + "c y,,,fleet\ndi,,,a b", `digit; row 5: the group name "a b" must`},
		{clean + "cy,,,ann", `row 4: "ann" is the name of a user`},
		{clean + ",Cy,,", `row 4: the "user" cell is empty`},
		{clean + `cy,"Cy`, "row 4: a quotation mark is never closed"},
		{clean + `cy,"Cy" Lee`, "row 4: text follows"},
		{"Title\nname,role\nCy,member", `row 2: the header has no "user" column`},
		{"user,name,User\n", `row 1: there are two "user" columns`},
		{"", "row 1: expected a header"},
		{"PK\x03\x04", "workbook"},
		{wide(clean, 0, 8) + "x", "cut short"},
		{strings.Repeat("x", MaxSize+1), "larger than"},
		{strings.Repeat("<a>", maxDepth+1), "nested more than"},
		{"<!DOCTYPE group>" + doc, "DOCTYPE"},
		{"<group/>", "expected a group element"},
		{doc[:len(doc)-3], "line 7"},
		{swap(doc, "sip:bob@a.example", "tel:+123"), `line 2: the uri "tel:+123"`},
		{swap(doc, "sip:bob@a.", "sip:ann@b."), `line 2: "ann" is at both`},
		{swap(doc, "<list>", "<list><external/>"), "line 2: a list kept elsewhere"},
		{swap(doc, ">1<", ">yes<"), "line 5: allow-expelling must be true or false"},
		{swap(doc, "is-list-member", "validity"), "line 4: the condition validity"},
	} {
		_, err := load(t, s, c[0])
		if _, ok := errors.AsType[store.InvalidError](err); !ok || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %q", err, c[1])
		}
		equal(t, "the export", export(t, s.Roster()), head)
	}
}

func TestAnImportKeepsWhatItDoesNotMention(t *testing.T) {
	s := with(t, clean)
	equal(t, "new members", s.Roster().Groups["fleet"].Members, map[string]pocserver.Rights{"ann": {Dispatcher: true}, "bob": {}})
	must(t, s.Edit(t.Context(), func(e *store.Edit) error {
		r, err := e.Roster()
		a, g := r.Accounts["bob"], r.Groups["fleet"]
		a.Tel, g.Record, g.Members["bob"] = "+123", true, pocserver.Rights{Expel: true}
		return errors.Join(err, e.PutAccount(a), e.PutGroup(g), e.SetSIPSecret("bob", "x"))
	}))
	_, err := load(t, s, head+"ann,,,\nbob,,dispatcher,yard\ncy,,,fleet")
	must(t, err)
	r := s.Roster()
	equal(t, "the export", export(t, r), swap(clean, "member,fleet", "dispatcher,fleet|yard")+"cy,,member,fleet\n")
	equal(t, "the rights", r.Groups["fleet"].Members["bob"], pocserver.Rights{Dispatcher: true, Expel: true})
	equal(t, "the settings", []any{r.Accounts["bob"].Tel, r.Accounts["bob"].HasSIPSecret, r.Groups["fleet"].Record}, []any{"+123", true, true})
}

func TestNamesSurviveAndNeverRun(t *testing.T) {
	s := with(t, head)
	for name, cell := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@a": "'@a", " =1 ": "'=1", "'=1": "''=1", "'t Hart": "'t Hart", "a;=1": "a;'=1", `"=1`: `"'""=1"`,
	} {
		a := store.Account{User: pocserver.User{Name: "ann", DisplayName: name, Role: pocserver.RoleMember}}
		must(t, s.Edit(t.Context(), func(e *store.Edit) error { return e.PutAccount(a) }))
		text := export(t, s.Roster())
		equal(t, "the export", text, head+"ann,"+cell+",member,\n")
		changes, err := load(t, s, text)
		must(t, err)
		equal(t, "the changes", changes, nil)
		equal(t, "a copy's export", export(t, with(t, text).Roster()), text)
	}
}

func TestAnIncidentsGroupIsNotExported(t *testing.T) {
	r := store.Roster{Accounts: with(t, clean).Roster().Accounts, Groups: map[string]pocserver.Group{
		"fire": {Incident: "1", Members: map[string]pocserver.Rights{"ann": {}}},
	}}
	if strings.Contains(export(t, r), "fire") || WriteGroup(new(strings.Builder), r, "fire", "") == nil {
		t.Error("it was exported")
	}
}

func TestGroupDocuments(t *testing.T) {
	for _, c := range []struct {
		kind pocserver.Kind
		text string
	}{
		{pocserver.Prearranged, doc},
		{pocserver.Prearranged, wide(`<?xml version="1.0" encoding="UTF-16"?>`+doc, 0, 8)},
		{pocserver.Chat, swap(doc, "members>true", "members>false")},
		{pocserver.Dispatch, swap(doc, "dispatch>false", "dispatch>true")},
	} {
		s := with(t, c.text)
		equal(t, "the group", s.Roster().Groups["crew"], pocserver.Group{Name: "crew", DisplayName: "Crew", Kind: c.kind, Members: map[string]pocserver.Rights{
			"ann": {Anonymous: true, Invite: true, Expel: true, Dispatcher: c.kind == pocserver.Dispatch}, "bob": {Anonymous: true},
		}})
		var b strings.Builder
		must(t, WriteGroup(&b, s.Roster(), "crew", "poc.example"))
		changes, err := load(t, s, b.String())
		must(t, err)
		equal(t, "the changes", changes, nil)
		equal(t, "a copy", with(t, b.String()).Roster(), s.Roster())
	}
}

func fuzz(f *testing.F, parse func(string) (File, error), seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		equal(t, "the unescaped text", unescape(escape(text)), text)
		if _, err := parse(text); err != nil {
			if _, ok := errors.AsType[store.InvalidError](err); !ok {
				t.Fatalf("%v is not fit to show", err)
			}
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzz(f, func(text string) (File, error) { return Read(strings.NewReader(text)) }, clean, wide(clean, 8, 0), "sep=;\nname;user\n'=1;a;;")
}

func FuzzXML(f *testing.F) { fuzz(f, parseXML, doc) }

func TestAFileInTheWrongCodePageDoesNotSpoilNames(t *testing.T) {
	const stored = head + "ivan,Иван 7,member,\nlech,Wałęsa,member,\n"
	s := with(t, stored)
	for text, want := range map[string]string{
		head + "ivan,\xc8\xe2\xe0\xed 7,,": "row 2: it seems to be in a code page for another script",
		head + "ivan,???? 7,,":             `row 2: the name "???? 7" has lost letters of "Иван 7"`,
		head + "lech,Wa??sa,,":             "has lost letters",
	} {
		if _, err := load(t, s, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		equal(t, "the export", export(t, s.Roster()), stored)
	}
	_, err := load(t, s, head+"ivan,Ivan?,,\nlech,\x84\xde\xfd\xf0ing\x93,,")
	must(t, err)
	equal(t, "names that were meant", export(t, s.Roster()), head+"ivan,Ivan?,member,\nlech,„Þýðing“,member,\n")
}
