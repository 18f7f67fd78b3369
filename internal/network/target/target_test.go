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

func TestCheckPublic(t *testing.T) {
	public := []string{"198.51.100.7", "203.0.113.9", "::ffff:203.0.113.9", "64:ff9b::203.0.113.9", "2001:db8::1", "100.128.0.1", "172.32.0.1"}
	others := []string{
		"127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1", "::127.0.0.1", "0.0.0.0", "0.1.2.3", "::",
		"10.1.2.3", "172.16.0.1", "192.168.1.1", "::ffff:10.1.2.3", "fd12::1", "fec0::1", "100.64.0.1", "100.100.100.200", "fd00:ec2::254",
		"169.254.0.9", "fe80::1", "fe80::1%eth0", "168.63.129.16", "192.0.0.192", "192.88.99.1", "198.19.0.1",
		"224.0.0.1", "ff02::1", "240.0.0.1", "255.255.255.255",
		"64:ff9b::10.1.2.3", "64:ff9b::127.0.0.1", "64:ff9b:1::1", "2002:a01:203::1", "2002:a01:203::1%eth0", "2001::1",
	}
	for _, address := range public {
		if err := CheckPublic(netip.MustParseAddr(address)); err != nil {
			t.Error(err)
		}
	}
	for _, address := range others {
		if CheckPublic(netip.MustParseAddr(address)) == nil {
			t.Errorf("%s passes for public", address)
		}
	}
	if CheckPublic(netip.Addr{}) == nil {
		t.Error("the zero address passes for public")
	}
}
