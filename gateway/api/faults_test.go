package api_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/gateway/api"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
	"github.com/talkburst/talkburst/store"
)

// device is an endpoint and a leg that does nothing. It stands for a page, which would need a media path to report faults.
type device struct{}

func (*device) Invite(context.Context, pocserver.Invitation) (pocserver.Answer, error) {
	return pocserver.Answer{}, pocserver.ErrUnavailable
}
func (*device) Start(*pocserver.Participant) {}
func (*device) TBCP(tbcp.Message)            {}
func (*device) RTP(media.Packet)             {}
func (*device) Probe()                       {}
func (*device) End(pocserver.Cause)          {}

func TestUsersAndParticipantsShowTheirFaults(t *testing.T) {
	t.Parallel()
	data, err := store.Open(t.TempDir())
	must(t, err)
	defer func() { must(t, data.Close()) }()
	c := client{t: t}
	must(t, data.Edit(t.Context(), func(e *store.Edit) (err error) {
		c.secret, err = e.AddKey(store.Key{Name: "cad", Scopes: []string{store.ScopeRead}})
		return errors.Join(err, e.PutAccount(store.Account{User: pocserver.User{Name: "bob", Role: pocserver.RoleMember}}),
			e.PutGroup(pocserver.Group{Name: "yard", Kind: pocserver.Chat, Members: map[string]pocserver.Rights{"bob": {}}}))
	}))
	journal := data.Journal(store.Retention{})
	defer journal.Close()
	core := pocserver.New(pocserver.DefaultSettings(), data.Directory(), journal)
	defer core.Close()
	handler, err := api.New(t.Context(), core, data, auth.New(data, auth.OIDC{}), nil)
	must(t, err)
	web := httptest.NewServer(handler)
	defer web.Close()
	c.url, c.http = web.URL, web.Client()
	c.spec = servedDocument(t, c)

	bob := &device{}
	core.Attach("bob", bob)
	participant, err := core.Call(bounded(t), pocserver.Call{From: "bob", Group: "yard", Terms: pocserver.Terms{Formats: []media.Format{{Codec: media.PCMU}}}}, bob)
	must(t, err)
	participants := "/sessions/" + participant.Session.ID + "/participants"
	c.awaitText("/users/bob", "online")
	for _, codes := range [][]string{{"microphone-muted", "pedal-missing"}, nil} {
		core.ReportFaults("bob", bob, fault.Parse(codes...))
		participant.ReportFaults(fault.Parse(codes...))
		equal(t, "the user's faults", c.get("/users/bob").each("faults", ""), codes)
		equal(t, "the faults in the list", c.get("/users").each("items.0.faults", ""), codes)
		equal(t, "the participant's faults", c.get(participants).each("items.0.faults", ""), codes)
	}

	described := c.spec.Components.Schemas["Faults"].Value.Description
	for _, code := range (^fault.Set(0)).Codes() {
		if !strings.Contains(described, code) {
			t.Errorf("the document does not name the fault %s", code)
		}
	}
}
