package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/network/certs"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

var anyCertificate = map[string]any{"ignore-certificate-errors": true}

// converse has the console and a handset each hear the other.
func converse(t *testing.T, desk *rig.Browser, radio rig.Radio) {
	t.Helper()
	talk(t, desk, deskHz, radio)
	before := desk.Heard(radioHz)
	radio.Say(radioHz, 600*ms)
	rig.Hears(t, radioHz, before+enough, desk)
}

// usesPath waits until the browser's end of the path is so described.
func usesPath(b *rig.Browser, want string) {
	b.Until(`rig.connections.at(-1).getStats().then((stats) => {
		const pair = stats.get([...stats.values()].find((s) => s.type === 'transport').selectedCandidatePairId);
		const {protocol, relayProtocol} = stats.get(pair.localCandidateId);
		return (relayProtocol ? 'turn over ' + relayProtocol : protocol) === $1;
	})`, want)
}

func callFleetOverHTTPS(s *rig.Server) *rig.Browser {
	desk := s.Open("dispatch-1", rig.Options{Hz: deskHz, Flags: anyCertificate})
	desk.Click("Call group fleet")
	return desk
}

// certificate returns a file with a certificate for this machine, and its key.
func certificate(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "pair.pem")
	if _, err := certs.SelfSigned(path); err != nil {
		t.Fatal(err)
	}
	return path
}

// Not parallel: its NAT table tracks every connection.
func TestBrowserReachesTheOneMediaPortThroughNAT(t *testing.T) {
	const public = "198.51.100.77"
	s := rig.Demo(t, "-media="+rig.OrdinaryAddress+":0", "-media-advertise="+public)
	// What is sent straight to the server's own address is lost, as it would be from outside.
	rig.Firewall(t, fmt.Sprintf(`table ip forwarded {
		chain direct { type filter hook output priority -200; ip daddr %[1]s th dport %[3]d drop; }
		chain translate { type nat hook output priority -100; ip daddr %[2]s udp dport %[3]d dnat to %[1]s; }
	}`, rig.OrdinaryAddress, public, s.Media.Port()))
	t.Cleanup(func() { rig.Firewall(t, "delete table ip forwarded") })
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	converse(t, desk, rig.Answered(t, unit7))
	desk.Until(`[...rig.connections.at(-1).remoteDescription.sdp.matchAll(/a=candidate:.* (\d+) typ/g)].every((found) => found[1] === String($1))`, s.Media.Port())
}

// One way is open at a time: a browser stops looking once any works, so of two it may take either.
func TestACallOutlastsFirewallsThatEachLeaveOneWayOpen(t *testing.T) {
	t.Parallel()
	const turn, turnTLS = 3478, 5349
	pair := certificate(t)
	s := rig.Demo(t, "-media=:0", fmt.Sprint("-turn=:", turn), fmt.Sprint("-turn-tls=:", turnTLS), "-turn-host="+rig.OrdinaryAddress,
		"-tls-cert="+pair, "-tls-key="+pair, "-still-alive-gone=20s")
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleetOverHTTPS(s)
	radio := rig.Answered(t, unit7)
	usesPath(desk, "udp")
	ways := []struct {
		name, protocol string
		port           uint16
	}{{"tcp", "tcp", s.Media.Port()}, {"turn over udp", "udp", turn}, {"turn over tcp", "tcp", turn}, {"turn over tls", "tcp", turnTLS}}
	rig.Drop(t, "udp", s.Media.Port())
	var opens []func()
	for _, way := range ways {
		opens = append(opens, rig.Drop(t, way.protocol, way.port))
	}
	for i, way := range ways {
		opens[i]()
		desk.Reload()
		desk.Sees("Nobody is talking")
		usesPath(desk, way.name)
		converse(t, desk, radio)
		rig.Drop(t, way.protocol, way.port)
	}
}

// Not parallel: it adds a network interface, which every browser notices.
func TestABrowserAndAHandsetTalkOverIPv6Alone(t *testing.T) {
	s := rig.NewHost(t, "2001:db8::1/64", "2001:db8::2/64").Demo()
	unit7 := s.Handset(handset.Config{User: "unit-7", Server: netip.MustParseAddrPort("[2001:db8::2]:5060")})
	converse(t, callFleetOverHTTPS(s), rig.Answered(t, unit7))
}

// Not parallel: it replaces /etc/hosts.
func TestACMEGetsACertificateByEitherChallengeAndKeepsIt(t *testing.T) {
	rig.Name(t, "radio.test", "127.0.0.1")
	pair, settings := certificate(t), filepath.Join(t.TempDir(), "pebble.json")
	if err := os.WriteFile(settings, fmt.Appendf(nil, `{"pebble": {"listenAddress": "127.0.0.1:14000", "managementListenAddress": "127.0.0.1:15000",
		"certificate": %q, "privateKey": %[1]q, "httpPort": 5002, "tlsPort": 5001}}`, pair), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(rig.Need(t, "pebble"), "-config", settings)
	cmd.Env = append(os.Environ(), "PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0", "PEBBLE_AUTHZREUSE=0")
	authority := rig.Start(t, cmd)
	authority.Prints(t, "Root CA certificate available")
	var root []byte
	rig.Until(t, "the authority answers", func() bool {
		root, _ = exec.Command(rig.Need(t, "curl"), "-sf", "--noproxy", "*", "--cacert", pair, "https://127.0.0.1:15000/roots/0").Output()
		return len(root) > 0
	})
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true, ForceAttemptHTTP2: true}}
	trusted := func(s *rig.Server) {
		t.Helper()
		response, err := client.Get(s.Prints(t, `app: (https://radio\.test\S+)`)[1] + "readyz")
		if err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK || response.ProtoMajor != 2 {
			t.Fatal(response, err)
		}
		s.Stop()
	}
	var s *rig.Server
	for _, ports := range [][]string{{"-https=:5001"}, {"-https=:5003", "-http=127.0.0.1:5002"}} {
		s = rig.Launch(t, t.TempDir(), []string{rig.Binary(), "serve"},
			append(ports, "-acme-directory=https://127.0.0.1:14000/dir", "-acme-domains=radio.test", "-tls-roots="+pair)...)
		s.Prints(t, "HTTPS has its certificate")
		trusted(s)
	}
	authority.Kill()
	s.Restart()
	trusted(s)
}
