package digest

import (
	"crypto/md5"
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	client "github.com/icholy/digest"
)

func TestANonceIsGoodForATimeFromOneAddressWithARisingCount(t *testing.T) {
	realm := NewRealm("r", func(string) (string, string, bool) { return fmt.Sprintf("%x", md5.Sum([]byte("u:r:p"))), "", true })
	start, here := time.Unix(1e9, 0), netip.MustParseAddr("192.0.2.1")
	challenge, err := client.ParseChallenge(realm.Challenge(start, here, "MD5", false))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		after  time.Duration
		from   netip.Addr
		method string
		count  int
		want   error
	}{
		{0, here, "INVITE", 1, nil},
		{0, here, "INVITE", 1, ErrStale},
		{0, here, "REFER", 2, ErrWrong},
		{0, here.Next(), "INVITE", 2, ErrStale},
		{nonceLife, here, "INVITE", 2, nil},
		{nonceLife + time.Second, here, "INVITE", 3, ErrStale},
	} {
		credentials, _ := client.Digest(challenge, client.Options{Method: "INVITE", URI: "sip:x", Username: "u", Password: "p", Count: c.count})
		if _, err := realm.Check(start.Add(c.after), c.from, c.method, []string{credentials.String()}); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func FuzzCheck(f *testing.F) {
	now, source := time.Unix(1e9, 0), netip.MustParseAddr("192.0.2.1")
	f.Add(`username="ann", uri="sip:a\"b", nc=00000001, cnonce=x, qop=auth, algorithm=SHA-256, response="00"`)
	realm := NewRealm("poc.example", func(string) (string, string, bool) { return "unguessed", "unguessed", true })
	f.Fuzz(func(t *testing.T, fields string) {
		now = now.Add(time.Minute) // past the throttle
		if user, err := realm.Check(now, source, "REGISTER", []string{fields, realm.Challenge(now, source, "MD5", false) + ", " + fields}); err == nil || len(realm.used) > 0 {
			t.Errorf("%q was let in, or remembered", user)
		}
	})
}
