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
