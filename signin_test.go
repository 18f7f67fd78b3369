package talkburst_test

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
	*server
	provider *mockoidc.MockOIDC
}

func federate(t *testing.T, userClaim string, adjust ...func(*talkburst.Config)) federated {
	provider, err := mockoidc.Run()
	must(t, err)
	t.Cleanup(func() { must(t, provider.Shutdown()) })
	return federated{start(t, func(c *talkburst.Config) {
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
func (s federated) leave(t *testing.T, b *browser, who person) string {
	t.Helper()
	s.provider.QueueUser(who)
	there := b.get(t, "/oidc/start").header.Get("Location")
	if !strings.Contains(there, "code_challenge_method=S256") {
		t.Fatal("there is no PKCE in", there)
	}
	return strings.TrimPrefix((&browser{client: b.client}).get(t, there).header.Get("Location"), b.url)
}

func TestTheProvidersClaimsGiveTheRoleAtEachSignIn(t *testing.T) {
	s := federate(t, "")
	must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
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
		b := s.browser(t, nobody)
		b.get(t, "/sign-in").is(t, http.StatusOK, "oidc/start")
		b.get(t, s.leave(t, b, c.who)).leadsTo(t, c.home)
		b.get(t, c.home).is(t, http.StatusOK, "")
		name, _, _ := strings.Cut(c.want, " ")
		b.get(t, "/sign-out").is(t, http.StatusOK, name)
		user := s.Store().Directory().Users[name]
		equal(t, "the user", fmt.Sprint(user.Name, " ", user.DisplayName, " ", user.Role), c.want)
	}
}

func TestASignInAtTheProviderIsRefusedWithItsCause(t *testing.T) {
	s := federate(t, "")
	for _, user := range []string{"maria", "gone"} {
		b := s.browser(t, nobody)
		b.get(t, s.leave(t, b, employee(user, user, "drivers"))).leadsTo(t, "/")
	}
	must(t, s.Store().Edit(t.Context(), func(e *store.Edit) error {
		return e.PutAccount(store.Account{User: pocserver.User{Name: "gone", Role: pocserver.RoleMember}, Disabled: true})
	}))
	s.unchanged(t)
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
		{"cannot be used", driver().with("iss", foreign)},
		{"cannot be used", driver().with("exp", 1)},
	} {
		b := s.browser(t, nobody)
		if b.get(t, s.leave(t, b, c.who)).is(t, http.StatusUnauthorized, c.cause); b.signedIn(t) {
			t.Errorf("%v is signed in", c.who)
		}
	}
	victim := s.browser(t, nobody)
	s.leave(t, victim, driver())
	victim.get(t, s.leave(t, s.browser(t, nobody), driver())).is(t, http.StatusUnauthorized, "not started in this browser")
	victim.get(t, s.leave(t, victim, driver())+"&error=access_denied").is(t, http.StatusUnauthorized, "refused: access_denied")
}

func TestAnEmailAddressIsANameOnlyOnceVerified(t *testing.T) {
	s := federate(t, "email")
	b, who := s.browser(t, nobody), employee("1", "", "drivers").with("email", "ann@corp.example")
	b.get(t, s.leave(t, b, who)).is(t, http.StatusUnauthorized, "not verified")
	b.get(t, s.leave(t, b, who.with("email_verified", true))).leadsTo(t, "/")
}

func TestAProviderThatIsDownLeavesPasswordsWorking(t *testing.T) {
	s := federate(t, "")
	s.provider.QueueError(&mockoidc.ServerError{Code: http.StatusServiceUnavailable})
	b := s.browser(t, nobody)
	b.get(t, "/oidc/start").is(t, http.StatusUnauthorized, "could not be reached")
	b.post(t, "/sign-in", "user=admin&password="+url.QueryEscape(password)).leadsTo(t, "/admin")
	b.get(t, s.leave(t, b, employee("1", "maria", "drivers"))).leadsTo(t, "/")
}

func TestBehindATrustedProxyOnesFailuresAreNotAnothers(t *testing.T) {
	s := start(t, func(c *talkburst.Config) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} })
	b := s.browser(t, nobody)
	signIn := func(from, typed string) response {
		return b.do(t, http.MethodPost, "/sign-in", url.Values{auth.FormField: {b.csrf}, "user": {"unit-1"}, "password": {cmp.Or(typed, password)}},
			http.Header{"X-Forwarded-For": {from}, "X-Forwarded-Host": {"radio.example"}, "Origin": {"https://radio.example"}})
	}
	for i := 0; signIn(fmt.Sprintf("203.0.113.%d, 192.0.2.1", i), "guess").status != http.StatusTooManyRequests; i++ {
		if i == 30 {
			t.Fatal("a forged header escapes the throttle")
		}
	}
	signIn("192.0.2.2", "").leadsTo(t, "/")
	if _, status := b.dial(t, "", http.Header{"X-Forwarded-Host": {"radio.example"}, "Origin": {"https://radio.example"}}); status != http.StatusSwitchingProtocols {
		t.Errorf("the socket was answered with %d", status)
	}
	b.do(t, http.MethodGet, "/metrics", nil, http.Header{"X-Forwarded-For": {"127.0.0.1"}}).is(t, http.StatusForbidden, "own machine")
}
