package peer

import (
	"bufio"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"
	"github.com/pion/webrtc/v4"
)

func TestSpeechPassesThroughTURN(t *testing.T) {
	for i, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			port := newPort(t, TURN{Addr: "127.0.0.1:0"})
			b := newBrowser(t, port, func(b *browser, s *webrtc.SettingEngine, c *webrtc.Configuration) {
				s.SetRelayAcceptanceMinWait(0)
				server := b.ICEServers("127.0.0.1")[0]
				c.ICETransportPolicy = webrtc.ICETransportPolicyRelay
				c.ICEServers = []webrtc.ICEServer{{URLs: server.URLs[i : i+1], Username: server.Username, Credential: server.Credential}}
			}).connect()
			b.converse(0, "relayed")
			if _, err := allocate(t, port, b.ICEServers("")[0]); err == nil {
				t.Error("the credential of a peer that is up still opens allocations")
			}
			b.Close()
			until(t, "the allocation has gone", func() bool { return port.turn.server.AllocationCount() == 0 })
		})
	}
}

func allocate(t *testing.T, port *Port, with ICEServer) (net.PacketConn, error) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	client, err := turn.NewClient(&turn.ClientConfig{
		TURNServerAddr: port.turn.udp.LocalAddr().String(), Conn: socket, Username: with.Username, Password: with.Credential, LoggerFactory: noLogs,
	})
	must(t, err, client.Listen())
	conn, err := client.Allocate()
	t.Cleanup(func() {
		if err == nil {
			conn.Close()
		}
		client.Close()
		socket.Close()
	})
	return conn, err
}

func TestTURNLeadsOnlyToTheMediaPort(t *testing.T) {
	port := newPort(t, TURN{Addr: "127.0.0.1:0"})
	p := newPeer(t, port, nil)
	conn, err := allocate(t, port, p.ICEServers("")[0])
	must(t, err)
	neighbour, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err, neighbour.SetDeadline(time.Now().Add(wait)), conn.SetDeadline(time.Now().Add(wait)))
	defer neighbour.Close()

	if _, err := conn.WriteTo([]byte("knock"), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2), Port: int(port.Addr().Port())}); err == nil {
		t.Error("another address was permitted")
	}
	_, checkErr := conn.WriteTo(p.check(p.local.password), net.UDPAddrFromAddrPort(port.Addr()))
	buffer := make([]byte, 1500)
	n, _, err := conn.ReadFrom(buffer)
	if must(t, checkErr, err); !stun.IsMessage(buffer[:n]) {
		t.Errorf("the media port answered %x", buffer[:n])
	}
	p.mu.Lock()
	if _, err := p.relays[0].WriteTo([]byte("knock"), neighbour.LocalAddr()); err == nil {
		t.Error("the relay took a packet for another port")
	}
	p.deadline = time.Now().Add(time.Hour)
	p.mu.Unlock()
	_, _ = conn.WriteTo([]byte("knock"), neighbour.LocalAddr()) // which also binds a channel
	until(t, "the peer is ended", func() bool { return p.State() == Down })
	_, err = neighbour.WriteTo([]byte("nothing came"), neighbour.LocalAddr())
	must(t, err)
	if n, _, err = neighbour.ReadFrom(buffer); string(buffer[:n]) != "nothing came" {
		t.Errorf("another port got %q: %v", buffer[:n], err)
	}
}

func TestTURNCredentialsAreForOnePeerAndFewAllocations(t *testing.T) {
	port := newPort(t, TURN{Addr: "127.0.0.1:0"})
	p, gone := newPeer(t, port, nil), newPeer(t, port, nil)
	own, expired := p.ICEServers("")[0], gone.ICEServers("")[0]
	gone.Close()
	for _, with := range []ICEServer{expired, {Username: own.Username, Credential: expired.Credential}} {
		if _, err := allocate(t, port, with); err == nil {
			t.Errorf("%v opened an allocation", with)
		}
	}
	for i := range maxRelays + 1 {
		if _, err := allocate(t, port, own); (err == nil) != (i < maxRelays) {
			t.Fatalf("allocation %d: %v", i+1, err)
		}
	}
}

func TestTURNIsNamedAsThePagesAreUnlessItHasAHost(t *testing.T) {
	for host, want := range map[string]string{"": "[2001:db8::1]", "turn.example": "turn.example"} {
		port := newPort(t, TURN{TLSAddr: "127.0.0.1:0", TLS: &tls.Config{}, Host: host})
		if urls := newPeer(t, port, nil).ICEServers(netip.MustParseAddr("2001:db8::1").String())[0].URLs; len(urls) != 1 || !strings.HasPrefix(urls[0], "turns:"+want+":") {
			t.Errorf("got %v", urls)
		}
	}
}

func TestATURNStreamGivesOnlyWholeFramesOfALimitedSize(t *testing.T) {
	frames := []string{"\x40\x00\x00\x05hello\x00\x00\x00", string(stun.MustBuild(stun.BindingRequest, stun.Fingerprint).Raw)}
	s := turnConn{reader: bufio.NewReaderSize(iotest.OneByteReader(strings.NewReader(strings.Join(frames, "")+"\x40\x00\xff\xff"+strings.Repeat("x", 1<<16))), maxTURNFrame)}
	buffer := make([]byte, maxTURNFrame)
	for _, want := range append(frames, "") {
		if n, err := s.Read(buffer); string(buffer[:n]) != want || (err != nil) != (want == "") {
			t.Errorf("got %q, %v", buffer[:n], err)
		}
	}
}

func TestATURNStreamThatIsNotReadIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		_, writeErr := (&turnConn{Conn: ours}).Write([]byte("unread"))
		if _, err := theirs.Read(nil); writeErr == nil || !errors.Is(err, io.EOF) {
			t.Error(writeErr, err)
		}
	})
}
