package auth

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/talkburst/talkburst/store"
)

func TestTheOriginOfAKeyFromAnotherProcessIsApprovedAtOnce(t *testing.T) {
	dir := t.TempDir()
	open := func() *store.Store {
		db, err := store.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	server, command := open(), open()
	err := command.Edit(t.Context(), func(e *store.Edit) error {
		_, err := e.AddKey(store.Key{Name: "cad", Scopes: []string{"tokens"}, Origins: []string{"https://cad.example"}})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for origin, want := range map[string]string{"https://cad.example": "https://cad.example", "https://other.example": ""} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/sdk/talkburst.js", nil)
		r.Header.Set("Origin", origin)
		w := httptest.NewRecorder()
		Share(server, http.NotFoundHandler()).ServeHTTP(w, r)
		if got := w.Header().Get("Access-Control-Allow-Origin"); got != want {
			t.Errorf("%s is answered with the allowed origin %q, want %q", origin, got, want)
		}
	}
}
