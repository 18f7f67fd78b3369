package gateway

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestAnOpenPageKeepsExtendingItsSignIn(t *testing.T) {
	db, err := store.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.Edit(t.Context(), func(e *store.Edit) error {
		return e.PutAccount(store.Account{User: pocserver.User{Name: "ann", Role: pocserver.RoleMember}})
	}); err != nil {
		t.Fatal(err)
	}
	const life = 3 * time.Second
	token, err := db.IssueExtensibleSignIn(t.Context(), "ann", life)
	if err != nil {
		t.Fatal(err)
	}
	firstEnd := time.After(life)
	g := &Gateway{auth: auth.New(db, auth.OIDC{})}
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/ws", nil)
	request.AddCookie(&http.Cookie{Name: "talkburst", Value: token})
	principal, err := g.auth.Identify(request)
	if err != nil {
		t.Fatal(err)
	}
	c := newClient(g, "ann", "", false)
	c.principal.Store(&principal)
	c.socket = &socket{ended: true}

	c.signIn.extended = time.Now().Add(-time.Hour)
	c.watchSignIn()
	g.running.Wait()
	<-firstEnd
	if err := g.auth.Recheck(t.Context(), principal); err != nil {
		t.Error("a page that had been open for an hour lost its sign-in:", err)
	}
}
