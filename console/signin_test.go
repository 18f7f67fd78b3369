package console_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// person is someone at the provider, with any claims.
type person map[string]any

func (p person) ID() string                      { return p["sub"].(string) }
func (person) Userinfo([]string) ([]byte, error) { return []byte("{}"), nil }

func (p person) Claims(_ []string, standard *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	claims := jwt.MapClaims{}
	text, _ := json.Marshal(standard)
	err := json.Unmarshal(text, &claims)
	for name, value := range p {
		claims[name] = value
	}
	return claims, err
}

func employee(subject, name string, roles ...string) person {
	return person{"sub": subject, "preferred_username": name, "realm": map[string]any{"roles": roles}}
}

func (p person) with(name string, value any) person {
	p[name] = value
	return p
}

type federated struct {
	*servertest.Server
	provider *mockoidc.MockOIDC
}

func federate(t *testing.T, userClaim string, adjust ...func(*talkburst.Config)) federated {
	provider, err := mockoidc.Run()
	servertest.Must(t, err)
	t.Cleanup(func() { servertest.Must(t, provider.Shutdown()) })
	return federated{servertest.Start(t, func(c *talkburst.Config) {
		c.OIDC = auth.OIDC{
			Issuer: provider.Issuer(), ClientID: provider.ClientID, ClientSecret: provider.ClientSecret, UserClaim: cmp.Or(userClaim, c.OIDC.UserClaim), RoleClaim: "realm.roles", Domain: "corp.example",
			Admins: []string{"Radio Admins"}, Dispatchers: []string{"control"}, Members: []string{"drivers"},
		}
		for _, f := range adjust {
			f(c)
		}
	}), provider}
}

// leave goes to the provider, and returns the path that it sends the browser back to.
func (s federated) leave(t *testing.T, b *servertest.Browser, who person) string {
	t.Helper()
	s.provider.QueueUser(who)
	there := b.Get(t, "/oidc/start").Header.Get("Location")
	if !strings.Contains(there, "code_challenge_method=S256") {
		t.Fatal("there is no PKCE in", there)
	}
	return strings.TrimPrefix((&servertest.Browser{Client: b.Client}).Get(t, there).Header.Get("Location"), b.URL)
}

func TestTheProvidersClaimsGiveTheRoleAtEachSignIn(t *testing.T) {
	s := federate(t, "")
	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
		return e.PutAccount(store.Account{User: pocserver.User{Name: "van-9", DisplayName: "Van 9", Role: pocserver.RoleMember}})
	}))
	for _, c := range []struct {
		who        person
		home, want string
	}{
		{employee("1", "Maria@corp.example", "staff", "control").with("name", "María\nLópez"), "/console", "maria María López dispatcher"},
		{employee("1", "renamed", "drivers", "Radio Admins"), "/admin", "maria María López admin"},
		{employee("1", "maria", "drivers"), "/", "maria María López member"},
		{employee("2", "van-9").with("realm.roles", "drivers").with("name", "Joe"), "/", "van-9 Van 9 member"},
	} {
		b := s.Browser(t, servertest.Nobody)
		b.Get(t, "/sign-in").Is(t, http.StatusOK, "oidc/start")
		b.Get(t, s.leave(t, b, c.who)).LeadsTo(t, c.home)
		b.Get(t, c.home).Is(t, http.StatusOK, "")
		name, _, _ := strings.Cut(c.want, " ")
		b.Get(t, "/sign-out").Is(t, http.StatusOK, name)
		user := s.Store().Directory().Users[name]
		servertest.Equal(t, "the user", fmt.Sprint(user.Name, " ", user.DisplayName, " ", user.Role), c.want)
	}
}

func TestASignInAtTheProviderIsRefusedWithItsCause(t *testing.T) {
	s := federate(t, "")
	for _, user := range []string{"maria", "gone"} {
		b := s.Browser(t, servertest.Nobody)
		b.Get(t, s.leave(t, b, employee(user, user, "drivers"))).LeadsTo(t, "/")
	}
	servertest.Must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
		return e.PutAccount(store.Account{User: pocserver.User{Name: "gone", Role: pocserver.RoleMember}, Disabled: true})
	}))
	s.Unchanged(t)
	driver := func() person { return employee("7", "eve", "drivers") }
	for _, c := range []struct {
		cause string
		who   person
	}{
		{"no role", employee("7", "eve", "staff")},
		{"no user name", driver().with("preferred_username", 7)},
		{"must be 1 to 64", employee("7", "<eve>", "drivers")},
		{"not in this server's oidc-domain", employee("7", "eve@elsewhere.example", "drivers")},
		{"name of a group", employee("7", "fleet", "drivers")},
		{"password of its own", employee("7", "admin", "Radio Admins")},
		{"someone else", employee("7", "maria", "drivers")},
		{"is disabled", employee("gone", "gone", "drivers")},
		{"cannot be used", driver().with("nonce", "another")},
		{"cannot be used", driver().with("aud", "another")},
		{"cannot be used", driver().with("iss", servertest.Foreign)},
		{"cannot be used", driver().with("exp", 1)},
	} {
		b := s.Browser(t, servertest.Nobody)
		if b.Get(t, s.leave(t, b, c.who)).Is(t, http.StatusUnauthorized, c.cause); b.SignedIn(t) {
			t.Errorf("%v is signed in", c.who)
		}
	}
	victim := s.Browser(t, servertest.Nobody)
	s.leave(t, victim, driver())
	victim.Get(t, s.leave(t, s.Browser(t, servertest.Nobody), driver())).Is(t, http.StatusUnauthorized, "not started in this browser")
	victim.Get(t, s.leave(t, victim, driver())+"&error=access_denied").Is(t, http.StatusUnauthorized, "refused: access_denied")
}

func TestAnEmailAddressIsANameOnlyOnceVerified(t *testing.T) {
	s := federate(t, "email")
	b, who := s.Browser(t, servertest.Nobody), employee("1", "", "drivers").with("email", "ann@corp.example")
	b.Get(t, s.leave(t, b, who)).Is(t, http.StatusUnauthorized, "not verified")
	b.Get(t, s.leave(t, b, who.with("email_verified", true))).LeadsTo(t, "/")
}

func TestAProviderThatIsDownLeavesPasswordsWorking(t *testing.T) {
	s := federate(t, "")
	s.provider.QueueError(&mockoidc.ServerError{Code: http.StatusServiceUnavailable})
	b := s.Browser(t, servertest.Nobody)
	b.Get(t, "/oidc/start").Is(t, http.StatusUnauthorized, "could not be reached")
	b.Post(t, "/sign-in", "user=admin&password="+url.QueryEscape(servertest.Password)).LeadsTo(t, "/admin")
	b.Get(t, s.leave(t, b, employee("1", "maria", "drivers"))).LeadsTo(t, "/")
}

func TestBehindATrustedProxyOnesFailuresAreNotAnothers(t *testing.T) {
	s := servertest.Start(t, func(c *talkburst.Config) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} })
	b := s.Browser(t, servertest.Nobody)
	signIn := func(from, typed string) servertest.Response {
		return b.Do(t, http.MethodPost, "/sign-in", url.Values{auth.FormField: {b.CSRF}, "user": {"unit-1"}, "password": {cmp.Or(typed, servertest.Password)}},
			http.Header{"X-Forwarded-For": {from}, "X-Forwarded-Host": {"radio.example"}, "Origin": {"https://radio.example"}})
	}
	for i := 0; signIn(fmt.Sprintf("203.0.113.%d, 192.0.2.1", i), "guess").Status != http.StatusTooManyRequests; i++ {
		if i == 30 {
			t.Fatal("a forged header escapes the throttle")
		}
	}
	signIn("192.0.2.2", "").LeadsTo(t, "/")
	if _, status := b.Dial(t, "", http.Header{"X-Forwarded-Host": {"radio.example"}, "Origin": {"https://radio.example"}}); status != http.StatusSwitchingProtocols {
		t.Errorf("the socket was answered with %d", status)
	}
	b.Do(t, http.MethodGet, "/metrics", nil, http.Header{"X-Forwarded-For": {"127.0.0.1"}}).Is(t, http.StatusForbidden, "own machine")
}
