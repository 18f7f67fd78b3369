package api_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/talkburst/talkburst/gateway"
	"github.com/talkburst/talkburst/gateway/api"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// A program may wire the released constructors together itself. Its gateway and its API then share no service.
func TestAnEmergencyClearedByAnAPIOfItsOwnLeavesThePages(t *testing.T) {
	t.Parallel()
	data, err := store.Open(t.TempDir())
	must(t, err)
	defer func() { must(t, data.Close()) }()
	cad := client{t: t}
	must(t, data.Edit(t.Context(), func(e *store.Edit) (err error) {
		cad.secret, err = e.AddKey(store.Key{Name: "cad", Scopes: store.Scopes(), Origins: []string{approved}})
		return errors.Join(err, e.PutAccount(store.Account{User: pocserver.User{Name: "boss", Role: pocserver.RoleDispatcher}}),
			e.PutGroup(pocserver.Group{Name: "yard", Kind: pocserver.Chat, Members: map[string]pocserver.Rights{"boss": {}}}))
	}))
	journal := data.Journal(store.Retention{})
	defer journal.Close()
	core := pocserver.New(pocserver.DefaultSettings(), data.Directory(), journal)
	authenticator := auth.New(data, auth.OIDC{})
	browsers, err := gateway.Listen(gateway.Config{Addr: "127.0.0.1:0"}, core, data, journal, authenticator)
	must(t, err)
	defer func() { must(t, browsers.Close()) }()
	defer core.Close()
	handler, err := api.New(t.Context(), core, data, authenticator, browsers)
	must(t, err)
	routes := http.NewServeMux()
	routes.Handle(api.Prefix+"/", handler)
	browsers.Route(routes)
	web := httptest.NewServer(routes)
	defer web.Close()
	cad.url, cad.http = web.URL, web.Client()
	cad.spec = servedDocument(t, cad)

	boss := cad.token("boss", "").connect()
	boss.ask(`"type":"emergency","group":"yard"`, "")
	boss.ask(`"type":"acknowledge","emergency":1`, "")
	cad.do("POST /emergencies/1/clear", "").is(204)
	equal(t, "the page's emergencies", len(boss.await("emergencies").each("emergencies", "id")), 0)
}
