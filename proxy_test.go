package talkburst

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"
)

var ours = proxies{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")}

func forwarded(from string, hops ...string) *http.Request {
	return ours.original(&http.Request{RemoteAddr: from, Host: "inner", Header: http.Header{"X-Forwarded-For": hops, "X-Forwarded-Host": {"outer, inner"}}})
}

func TestOnlyOurOwnProxiesAreBelieved(t *testing.T) {
	for _, c := range []struct{ from, hops, want string }{
		{"192.0.2.1:5", "198.51.100.1", "192.0.2.1:5 inner"},
		{"10.0.0.1:5", "198.51.100.1", "198.51.100.1:0 outer"},
		{"[::ffff:10.0.0.1]:5", "198.51.100.1:77", "198.51.100.1:0 outer"},
		{"[::1]:5", "127.0.0.1, 2001:db8::1|10.0.0.2", "[2001:db8::1]:0 outer"},
		{"10.0.0.1:5", "198.51.100.1, unknown", "10.0.0.1:5 outer"},
		{"10.0.0.1:5", "", "10.0.0.1:5 outer"},
	} {
		if r := forwarded(c.from, strings.Split(c.hops, "|")...); r.RemoteAddr+" "+r.Host != c.want {
			t.Errorf("%+v: got %s %s", c, r.RemoteAddr, r.Host)
		}
	}
}

func FuzzForwarded(f *testing.F) {
	f.Add("10.0.0.2, [::1]:80,x")
	f.Fuzz(func(t *testing.T, claimed string) {
		if got := forwarded("10.0.0.1:5", claimed+", 192.0.2.1").RemoteAddr; got != "192.0.2.1:0" {
			t.Errorf("a stranger passed for %s", got)
		}
		if _, err := netip.ParseAddrPort(forwarded("10.0.0.1:5", claimed).RemoteAddr); err != nil {
			t.Error(err)
		}
	})
}
