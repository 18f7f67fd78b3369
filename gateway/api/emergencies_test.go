package api_test

import (
	"database/sql"
	"path/filepath"
	"testing"
)

func TestAnEmergencyThatCannotBeStoredIsListed(t *testing.T) {
	s := start(t)
	db, err := sql.Open("sqlite3", filepath.Join(s.config.Data, "talkburst.db")+"?_busy_timeout=20000")
	must(t, err)
	defer db.Close()
	execute := func(statement string) {
		_, err := db.ExecContext(t.Context(), statement)
		must(t, err)
	}
	execute(`CREATE TRIGGER full BEFORE INSERT ON emergencies BEGIN SELECT raise(FAIL, 'the disk is full'); END`)

	const raise = `"type":"emergency","group":"fleet"`
	alice := s.token("alice", "").connect()
	alice.ask(raise, "not-stored")
	for _, c := range []client{s.client, s.token("boss", "")} {
		equal(t, "who is in an emergency", c.get("/emergencies").each("items", "user.id"), []string{"alice"})
	}
	equal(t, "for another group's dispatcher", len(s.token("rival", "").get("/emergencies").each("items", "id")), 0)
	unstored := "/emergencies/" + s.get("/emergencies").text("items.0.id")
	s.do("POST "+unstored+"/acknowledge", "").fails(503, "not-stored", "could not store")
	s.token("rival", "").do("POST "+unstored+"/acknowledge", "").is(404)

	execute(`DROP TRIGGER full`)
	alice.ask(raise, "")
	equal(t, "the ids once it is stored", s.get("/emergencies").each("items", "id"), []string{"1"})
}
