package target

import (
	"net/netip"
	"testing"
)

func TestCheck(t *testing.T) {
	for address, allowed := range map[string]bool{
		"127.0.0.1": true, "::1": true, "10.1.2.3": true, "192.0.2.7": true, "2001:db8::1": true, "fd12::1": true, "64:ff9b::192.0.2.7": true,
		"169.254.0.9": false, "::ffff:169.254.0.9": false, "64:ff9b::169.254.0.9": false, "fe80::1": false, "fe80::1%eth0": false,
		"0.0.0.0": false, "::": false, "224.0.0.1": false, "ff02::1": false, "255.255.255.255": false, "fd00:ec2::254": false, "100.100.100.200": false,
	} {
		if err := Check(netip.MustParseAddr(address)); (err == nil) != allowed {
			t.Errorf("%s: %v", address, err)
		}
	}
}
