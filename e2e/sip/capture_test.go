package sip

import (
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

type socket struct {
	*net.UDPConn
	t *testing.T
}

func dial(t *testing.T, to netip.AddrPort) socket {
	t.Helper()
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return socket{conn, t}
}

func (s socket) write(text string) { _, _ = s.Write([]byte(text)) }

// capture records the SIP and media ports, and at the end of the test checks
// that tshark finds nothing malformed there.
type capture struct {
	t    *testing.T
	file string
}

func startCapture(t *testing.T) *capture {
	t.Helper()
	c := &capture{t, filepath.Join(t.TempDir(), "capture.pcap")}
	rig.Start(t, exec.Command(rig.Need(t, "dumpcap"), "-q", "-i", "lo", "-w", c.file, "-f", "port 9 or portrange 5060-5999 or udp portrange 20000-29999"))
	c.catchUp("start")
	t.Cleanup(func() {
		if len(c.read("sip", "sip.Call-ID")) == 0 {
			t.Error("no SIP was captured")
		}
		if bad := c.read("_ws.malformed || _ws.expert.severity == error || rtcp.length_check == 0", "frame.number", "_ws.col.Info", "_ws.expert.message"); len(bad) > 0 {
			t.Errorf("tshark finds these malformed: %q", bad)
		}
	})
	return c
}

// catchUp waits until a packet sent now is in the file.
func (c *capture) catchUp(name string) {
	mark, discard := "mark-"+name, dial(c.t, netip.MustParseAddrPort("127.0.0.1:9"))
	rig.Until(c.t, "the capture is up to date", func() bool {
		discard.write(mark)
		data, _ := os.ReadFile(c.file)
		return strings.Contains(string(data), mark)
	})
}

// read returns some fields of the packets that match, with spaces between them.
func (c *capture) read(filter string, fields ...string) []string {
	c.t.Helper()
	c.catchUp(filter)
	return tshark(c.t, c.file, []string{"-Y", filter, "-d", "udp.port==5060-5999,sip", "-d", "udp.port==20000-29999,rtp"}, fields...)
}

func tshark(t *testing.T, file string, flags []string, fields ...string) (rows []string) {
	t.Helper()
	flags = slices.Concat([]string{"-n", "-r", file, "-T", "fields"}, flags)
	for _, field := range fields {
		flags = append(flags, "-e", field)
	}
	out, err := exec.Command(rig.Need(t, "tshark"), flags...).Output()
	if exit, ok := err.(*exec.ExitError); err != nil && (!ok || !strings.Contains(string(exit.Stderr), "cut short")) { //nolint:errorlint // Output does not wrap
		t.Fatalf("tshark %q: %v", flags, err)
	}
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Join(strings.Fields(line), " "))
	}
	return rows
}

func demo(t *testing.T, flags ...string) *rig.Server {
	t.Helper()
	return rig.Demo(t, append([]string{"-sip=127.0.0.1:5060"}, flags...)...)
}
