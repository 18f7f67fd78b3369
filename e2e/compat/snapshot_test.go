//go:build snapshot

package compat

import (
	"archive/zip"
	"database/sql"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/mattn/go-sqlite3" // the driver

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

var (
	releasedBinary = flag.String("binary", "", "the release's talkburst")
	releasedSource = flag.String("source", "", "the release's source tree")
	destination    = flag.String("into", "", "the folder for the snapshots")
)

// TestTakeSnapshots runs a release's binary for scripts/snapshot-release. It is a test so that it can use the rig.
func TestTakeSnapshots(t *testing.T) {
	save(t, "commands.json", readCommandLine(t, *releasedBinary))
	save(t, "wire.json", readWire(t))

	data := t.TempDir()
	save(t, "data.json", useAndCrash(t, data))
	for _, pattern := range []string{"talkburst.db-wal", "spool/*"} {
		if found, _ := filepath.Glob(filepath.Join(data, pattern)); len(found) != 1 {
			t.Fatalf("the crash left %v, want one %s", found, pattern)
		}
	}
	file, err := os.Create(filepath.Join(*destination, "data.zip"))
	must(t, err)
	archive := zip.NewWriter(file)
	must(t, archive.AddFS(os.DirFS(data)), archive.Close(), file.Close())
}

func save(t *testing.T, name string, value any) {
	text, err := json.MarshalIndent(value, "", " ")
	must(t, err)
	must(t, os.WriteFile(filepath.Join(*destination, name), append(text, '\n'), 0o644))
}

// listed returns the types of message that the release's manual gives to a sender.
func listed(t *testing.T, sender string) (types []string) {
	for _, cell := range find(t, *releasedSource, `(?m)^\| `+sender+` \| ([^|]+) \|`, "docs/protocol.md") {
		types = append(types, strings.Split(strings.ReplaceAll(cell, "`", ""), ", ")...)
	}
	slices.Sort(types)
	return types
}

// readWire takes the routes from the source and the messages from the manual, and has the binary confirm each.
func readWire(t *testing.T) (w wire) {
	// The source does not spell these out.
	w.Routes = []string{"GET /oidc/callback", "GET /api/v1/openapi.json", "GET /sdk/talkburst.js", "GET /sdk/elements.js", "GET /app/app.webmanifest"}
	w.Routes = append(w.Routes, find(t, *releasedSource, `"((?:GET|POST) /[^"]*[^"/])"`, "*.go", "console/*.go")...)
	w.Routes = slices.DeleteFunc(w.Routes, func(route string) bool { return strings.HasSuffix(route, "{file}") }) // the console's own scripts
	for _, path := range find(t, *releasedSource, `"(/[^"]+)": `, "gateway/*.go") {
		w.Routes = append(w.Routes, "GET "+path)
	}
	slices.Sort(w.Routes)
	w.FromPage = slices.DeleteFunc(listed(t, "Page"), func(messageType string) bool { return messageType == "hello" })
	w.FromServer = listed(t, "Server")

	p := newProbe(t, *releasedBinary)
	for _, route := range w.Routes {
		if !p.serves(route) {
			t.Errorf("the release does not serve %s", route)
		}
	}
	for _, messageType := range w.FromPage {
		if !p.takes(messageType) {
			t.Errorf("the release does not take %q", messageType)
		}
	}
	return w
}

// setUp makes the directory with the release's commands.
func setUp(t *testing.T, data string) folder {
	talkburst := func(line string) string {
		return run(t, *releasedBinary, append(strings.Fields(line), "-data", data)...)
	}
	for _, line := range []string{
		"user set desk -role dispatcher -name Zoë", "user set boss -role admin", "user set ann -tel +15555550100", "user set bob",
		"user set radio-1", "user set radio-2", "user set radio-3", "user set retired -disabled",
		"group set fleet -record -standby-takeover", "group add fleet desk ann bob retired", "group add fleet bob -priority 2 -anonymous",
		"group set yard -kind chat -record -name Hof", "group add yard desk ann radio-1 radio-2 radio-3", "group add yard bob -listen-only",
	} {
		talkburst(line)
	}
	f := folder{
		Key:        talkburst("key add cad -origins https://cad.example -scopes read,recordings,calls,incidents,tokens,directory,admin"),
		RevokedKey: talkburst("key add old"),
		Passwords:  make(map[string]string), SignIns: make(map[string]string), SIPSecrets: make(map[string]string),
		REST: make(map[string]any), Pages: make(map[string]any),
	}
	talkburst("key revoke old")
	for _, user := range []string{"desk", "ann", "bob"} {
		f.Passwords[user] = talkburst("user password " + user)
	}
	for _, user := range []string{"radio-1", "radio-2", "radio-3"} {
		f.SIPSecrets[user] = talkburst("user sip-secret " + user)
	}
	// The recordings must outlast the default of 30 days.
	must(t, os.WriteFile(filepath.Join(data, "talkburst.conf"), []byte("keep-recordings = 0\n"), 0o600))
	return f
}

// useAndCrash runs the release as a small fleet would, and kills it in the middle of a burst.
func useAndCrash(t *testing.T, data string) folder {
	f := setUp(t, data)
	s := serve(t, *releasedBinary, data)
	cad := visit(t, s, f.Key)
	var hook struct{ Secret string }
	must(t, json.Unmarshal([]byte(cad.ok("POST /api/v1/webhooks", `{"url": "http://`+receiverAddress+`/", "types": ["emergency.raised"]}`)), &hook))
	f.WebhookSecret = hook.Secret
	var minted struct{ Token string }
	must(t, json.Unmarshal([]byte(cad.ok("POST /api/v1/tokens", `{"user": "ann", "groups": ["fleet"]}`)), &minted))
	f.Token = minted.Token
	pages := make(map[string]socket)
	for user, password := range f.Passwords {
		f.SignIns[user] = visit(t, s, "").signIn(user, password)
		pages[user] = signedIn(t, s, f.SignIns[user])
	}

	pages["desk"].do(map[string]any{"type": "save", "key": "layout", "value": []string{"yard", "fleet"}})
	pages["desk"].do(map[string]any{"type": "text", "to": "fleet", "text": "Mühlweg is closed"})
	pages["desk"].do(map[string]any{"type": "text", "to": "ann", "text": "For Ann alone"})
	pages["ann"].do(map[string]any{"type": "text", "to": "fleet", "text": "For the dispatchers"})
	cad.ok("PATCH /api/v1/groups/fleet", `{"name": "Fleet"}`) // an edit must not hide earlier messages
	for _, id := range []string{"F-1", "F-2"} {
		cad.ok("POST /api/v1/incidents", `{"id": "`+id+`", "title": "Barn fire", "units": ["desk", "ann"]}`)
		cad.ok("POST /api/v1/messages", `{"to": "`+id+`", "text": "Two engines to `+id+`"}`)
	}
	cad.ok("DELETE /api/v1/incidents/F-1", "")
	pages["ann"].do(map[string]any{"type": "emergency", "group": "fleet", "position": map[string]any{"latitude": 52.5, "longitude": 13.4, "accuracy": 8}})

	first, second := rig.Dial(t, f.register(t, s, "radio-1"), "yard"), rig.Dial(t, f.register(t, s, "radio-2"), "yard")
	rig.Dial(t, f.register(t, s, "radio-3"), "yard") // nobody gets the floor alone
	first.Say(storedHz, time.Second)
	checkRecording(t, cad, "radio-1", storedHz)
	session := cad.get("sessions?group=yard")["items"].([]any)[0].(map[string]any)["id"].(string)
	cad.ok("DELETE /api/v1/sessions/"+session+"/participants/radio-1", "")
	first.Ended("expelled")

	postponeExpiry(t, data)
	for _, path := range []string{"users", "groups", "incidents", "incidents/F-1/timeline", "webhooks", "emergencies", "history", "activity", "events"} {
		f.REST[path] = cad.get(path)
	}
	forget(f.REST["users"], "availability", "position")
	forget(f.REST["incidents"], "session")
	delete(f.REST["events"].(map[string]any), "nextCursor")
	for user, page := range pages {
		f.Pages[user] = page.stored()
	}

	go second.Talk(t.Context(), tone.Sine(spooledHz, handset.Rate, 20*time.Second)) //nolint:errcheck // the crash ends it
	rig.Until(t, "the spool has a second of the burst", func() bool {
		files, _ := filepath.Glob(filepath.Join(data, "spool/*"))
		if len(files) != 1 {
			return false
		}
		info, err := os.Stat(files[0])
		return err == nil && info.Size() > 12_000 // G.711 takes 8,000 bytes a second
	})
	s.Kill()
	return f
}

// forget takes fields that do not outlast a restart out of a list's items.
func forget(list any, fields ...string) {
	for _, item := range list.(map[string]any)["items"].([]any) {
		for _, field := range fields {
			delete(item.(map[string]any), field)
		}
	}
}

// postponeExpiry is the only change that the release does not make itself. Tokens
// and events last for days at most, and the folder must open in years to come.
func postponeExpiry(t *testing.T, data string) {
	db, err := sql.Open("sqlite3", filepath.Join(data, "talkburst.db"))
	must(t, err)
	const century = 100 * 365 * 24 * time.Hour
	_, err = db.Exec(`UPDATE tokens SET expires = expires + ?; UPDATE events SET time = time + ?`, century.Milliseconds(), century.Milliseconds())
	must(t, err, db.Close())
}
