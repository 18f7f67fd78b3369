package store

import (
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

func subscription(t *testing.T, endpoint string) PushSubscription {
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	must(t, err)
	encode := base64.RawURLEncoding.EncodeToString
	return PushSubscription{Endpoint: endpoint, P256DH: encode(key.PublicKey().Bytes()), Auth: encode(key.Bytes()[:authSecretSize])}
}

func turnPushOn(t *testing.T, s *Store, contact string) error {
	return s.Edit(t.Context(), func(e *Edit) error { return e.TurnPushOn("root", contact) })
}

// subscribe signs a user in, and gives that sign-in an endpoint.
func subscribe(t *testing.T, s *Store, user, endpoint string) (signIn string) {
	t.Helper()
	signIn, err := s.IssueToken(t.Context(), SignedIn, user, time.Hour)
	must(t, err, s.PutPushSubscription(t.Context(), signIn, subscription(t, endpoint)))
	return signIn
}

func endpointsOf(t *testing.T, s *Store, user string) (endpoints []string) {
	all, err := s.PushSubscriptions(t.Context(), user)
	must(t, err)
	for _, p := range all {
		endpoints = append(endpoints, p.Endpoint)
	}
	return endpoints
}

func TestPushKeepsItsKeysUntilItIsTurnedOff(t *testing.T) {
	s := fleet(t)
	for _, contact := range []string{"", "radio", "mailto:a@example.org", "A <a@example.org>", "http://example.org", "HTTPS://example.org", "https://"} {
		if _, ok := errors.AsType[InvalidError](turnPushOn(t, s, contact)); !ok || s.PushSettings().On() {
			t.Fatalf("the contact %q was taken", contact)
		}
	}
	must(t, turnPushOn(t, s, "radio@example.org"))
	first := s.PushSettings()
	subscribe(t, s, "ann", "https://push.invalid/1")
	must(t, turnPushOn(t, s, "https://example.org/radio"))
	if now := s.PushSettings(); now.PrivateKey != first.PrivateKey || now.Contact == first.Contact || len(endpointsOf(t, s, "ann")) != 1 {
		t.Error("a new contact did not leave the keys and the subscriptions alone")
	}
	for range 2 {
		must(t, s.Edit(t.Context(), func(e *Edit) error { return e.TurnPushOff("root") }))
	}
	log, err := s.AuditLog(t.Context(), 0, 10)
	must(t, err)
	if s.PushSettings().On() || len(log) != 3 || log[0].Action != auditPushOff || log[2].Action != auditPushOn || log[2].Actor != "root" {
		t.Errorf("the audit log is %+v", log)
	}
}

func TestASubscriptionEndsWithItsSignIn(t *testing.T) {
	disabled := account("ann", pocserver.RoleMember)
	disabled.Disabled = true
	for name, end := range map[string]func(e *Edit, signIn string) error{
		"signing out": func(e *Edit, signIn string) error { return e.RevokeToken(signIn) },
		"revoking":    func(e *Edit, _ string) error { return e.RevokeTokens(SignedIn, "ann") },
		"disabling":   func(e *Edit, _ string) error { return e.PutAccount(disabled) },
		"deleting":    func(e *Edit, _ string) error { return e.DeleteAccount("ann") },
		"turning off": func(e *Edit, _ string) error { return e.TurnPushOff("root") },
		"expiring": func(e *Edit, _ string) error {
			_, err := e.tx.Exec(`UPDATE tokens SET expires = 1`)
			return err
		},
	} {
		s := fleet(t)
		must(t, turnPushOn(t, s, "radio@example.org"))
		signIn := subscribe(t, s, "ann", "https://push.invalid/1")
		must(t, s.Edit(t.Context(), func(e *Edit) error { return end(e, signIn) }))
		users, err := s.PushSubscribers(t.Context())
		must(t, err)
		if len(endpointsOf(t, s, "ann")) > 0 || len(users) > 0 {
			t.Errorf("the subscription outlasts %s", name)
		}
	}
}

func TestAnEndpointHasOneUserAndAUserHasFewEndpoints(t *testing.T) {
	s := fleet(t)
	must(t, turnPushOn(t, s, "radio@example.org"))
	var all []string
	for i := range maxSubscriptions + 1 {
		all = append(all, fmt.Sprint("https://push.invalid/", i))
		subscribe(t, s, "ann", all[i])
	}
	subscribe(t, s, "bob", all[1])
	if ann, bob := endpointsOf(t, s, "ann"), endpointsOf(t, s, "bob"); !slices.Equal(ann, all[2:]) || !slices.Equal(bob, all[1:2]) {
		t.Errorf("ann has %v, and bob has %v", ann, bob)
	}
}

func TestABadSubscriptionIsRefusedWithItsCause(t *testing.T) {
	s := fleet(t)
	must(t, turnPushOn(t, s, "radio@example.org"))
	signIn := subscribe(t, s, "ann", "https://push.invalid/1")
	offCurve, shortAuth := subscription(t, "https://push.invalid/2"), subscription(t, "https://push.invalid/2")
	offCurve.P256DH = "B" + strings.Repeat("A", 86)
	shortAuth.Auth = "AAAA"
	for bad, cause := range map[PushSubscription]string{
		subscription(t, "http://push.invalid/"):                              "https://",
		subscription(t, "https://ann:secret@push.invalid/"):                  "no user name",
		subscription(t, "https:///path"):                                     "https://",
		subscription(t, "https://push.invalid/"+strings.Repeat("a", maxURL)): "characters",
		subscription(t, "https://127.0.0.1/"):                                "not a public address",
		subscription(t, "https://[::ffff:10.0.0.1]:8443/"):                   "not a public address",
		offCurve:  "p256dh",
		shortAuth: "auth",
	} {
		if err := s.PutPushSubscription(t.Context(), signIn, bad); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.50s gave %v, want %q", bad.Endpoint, err, cause)
		}
	}
	if len(endpointsOf(t, s, "ann")) != 1 {
		t.Error("a refused subscription took the good one away")
	}
}
