package sip

import (
	"fmt"
	"html"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run, "-race") }

// scenario writes the XML that SIPp plays.
type scenario struct {
	user, target string
	tags         string // of the Contact
	xml          strings.Builder
	cseq         int
	inDialog     bool
}

func as(user string) *scenario {
	s := &scenario{user: user}
	if strings.HasPrefix(user, "dispatch-") {
		s.tags = ";+g.poc.dispatcher"
	}
	return s
}

func (s *scenario) tagged(tags string) *scenario {
	s.tags = tags
	return s
}

const (
	pcmu = "m=audio [media_port] RTP/AVP 0"
	g729 = "m=audio [media_port] RTP/AVP 18"
)

// sdp and the other body functions give headers, an empty line and a body.
func sdp(lines ...string) string {
	return "Content-Type: application/sdp\n\nv=0\no=- 1 1 IN IP4 [local_ip]\ns=-\nc=IN IP4 [local_ip]\nt=0 0\n" + strings.Join(lines, "\n") +
		"\nm=application 12999 udp TBCP\na=fmtp:TBCP queuing=1"
}

func list(uris ...string) string {
	return "Content-Type: application/resource-lists+xml\nContent-Disposition: recipient-list\nContent-ID: <list@poc.example>\n\n" +
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="` + strings.Join(uris, `"/><entry uri="`) + `"/></list></resource-lists>`
}

func multipart(parts ...string) string {
	return "Content-Type: multipart/mixed;boundary=part\n\n--part\n" + strings.Join(parts, "\n\n--part\n") + "\n\n--part--"
}

func (s *scenario) message(retransmit bool, lines ...string) *scenario {
	text := strings.Join(lines, "\n")
	if strings.Contains(text, "\n\n") {
		text = strings.Replace(text, "\n\n", "\nContent-Length: [len]\n\n", 1)
	} else {
		text += "\nContent-Length: 0\n"
	}
	fmt.Fprintf(&s.xml, "<send%s><![CDATA[\n%s\n]]></send>\n", map[bool]string{true: ` retrans="500"`}[retransmit], text)
	return s
}

func (s *scenario) contact() string {
	return "Contact: <sip:" + s.user + "@[local_ip]:[local_port];transport=[transport]>" + s.tags
}

// send sends a request. A body must be the last of the lines.
func (s *scenario) send(method string, lines ...string) *scenario {
	target, to := s.target, "To: <"+s.target+">"
	if s.inDialog {
		target, to = "[next_url]", to+"[peer_tag_param]\n[routes]"
	}
	if method != "ACK" {
		s.cseq++
	}
	return s.message(method != "ACK", append([]string{method + " " + target + " SIP/2.0",
		"Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]", "From: <sip:" + s.user + "@poc.example>;tag=[pid]", to,
		"Call-ID: [call_id]", fmt.Sprint("CSeq: ", s.cseq, " ", method), "Max-Forwards: 70", s.contact()}, lines...)...)
}

// expect waits for a status or a method, whose message must match every pattern.
func (s *scenario) expect(what any, patterns ...string) *scenario {
	if status, ok := what.(int); ok {
		s.xml.WriteString(`<recv response="100" optional="true"/><recv response="180" optional="true"/>`)
		fmt.Fprintf(&s.xml, `<recv response="%d" auth="%v" rrs="%v">`, status, status == 401, status == 200 && !s.inDialog)
	} else {
		fmt.Fprintf(&s.xml, `<recv request="%s" rrs="%v">`, what, what == "INVITE")
	}
	s.xml.WriteString("<action>")
	for _, pattern := range append(patterns, "SIP") {
		fmt.Fprintf(&s.xml, `<ereg regexp="%s" search_in="msg" check_it="true" assign_to="seen"/>`, strings.ReplaceAll(html.EscapeString(pattern), "&#34;", "&quot;"))
	}
	s.xml.WriteString("</action></recv>\n")
	return s
}

func (s *scenario) reply(status int, lines ...string) *scenario {
	return s.message(false, append([]string{fmt.Sprint("SIP/2.0 ", status, " OK"), "[last_Via:]", "[last_From:]", "[last_To:]", "[last_Call-ID:]", "[last_CSeq:]"}, lines...)...)
}

// signedIn sends a request outside a dialog, and again with the answer to its challenge.
func (s *scenario) signedIn(method, target string, lines ...string) *scenario {
	s.target = target
	if s.send(method, lines...).expect(401); method == "INVITE" {
		s.acknowledgeRefusal()
	}
	return s.send(method, append([]string{"[authentication username=" + s.user + " password=" + rig.Password + "]"}, lines...)...)
}

func (s *scenario) acknowledgeRefusal() *scenario {
	return s.message(false, "ACK "+s.target+" SIP/2.0", "[last_Via:]", "[last_From:]", "[last_To:]", "[last_Call-ID:]", fmt.Sprint("CSeq: ", s.cseq, " ACK"), "Max-Forwards: 70")
}

// invite calls a name at the demo's domain; URI parameters may follow the name.
func (s *scenario) invite(name string, lines ...string) *scenario {
	user, params, _ := strings.Cut(name, ";")
	if len(lines) == 0 || !strings.Contains(lines[len(lines)-1], "\n\n") {
		lines = append(lines, sdp(pcmu))
	}
	return s.signedIn("INVITE", strings.TrimSuffix("sip:"+user+"@poc.example;"+params, ";"), lines...)
}

func (s *scenario) refused(status int, patterns ...string) *scenario {
	return s.expect(status, patterns...).acknowledgeRefusal()
}

func (s *scenario) answered(patterns ...string) *scenario {
	s.expect(200, patterns...).inDialog = true
	return s.send("ACK")
}

func (s *scenario) hangUp() *scenario { return s.send("BYE").expect(200) }

func (s *scenario) hungUp(cause string) *scenario {
	return s.expect("BYE", "poc-cause="+cause).reply(200)
}

// gate stops the scenario until the test has seen to something, and calls open.
func (s *scenario) gate() *scenario {
	s.xml.WriteString(`<recv request="MESSAGE"/>` + "\n")
	return s
}

// player is a running SIPp.
type player struct {
	*rig.Process
	t    *testing.T
	addr netip.AddrPort
	id   string
	dir  string
}

var players atomic.Uint32

// start plays a scenario against an address. SIPp answers OPTIONS by itself.
func (s *scenario) start(t *testing.T, server netip.AddrPort, flags ...string) *player {
	t.Helper()
	n := players.Add(1)
	p := &player{t: t, addr: netip.AddrPortFrom(server.Addr(), uint16(5100+n)), id: fmt.Sprint("call-", n), dir: t.TempDir()}
	xml := `<?xml version="1.0"?>` + "\n<scenario name=\"test\">\n" + s.xml.String() + `<Reference variables="seen"/>` + "\n</scenario>\n"
	if err := os.WriteFile(filepath.Join(p.dir, "scenario.xml"), []byte(xml), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(rig.Need(t, "sipp"), append([]string{server.String(), "-sf", "scenario.xml", "-m", "1", "-r", "1000", "-aa", "-nostdin", "-cid_str", p.id,
		"-i", p.addr.Addr().String(), "-p", strconv.Itoa(int(p.addr.Port())), "-mp", strconv.Itoa(int(12000 + 4*n)), "-cp", strconv.Itoa(int(8800 + n)),
		"-trace_err", "-error_file", "errors", "-timeout", "40", "-timeout_error"}, flags...)...)
	cmd.Dir = p.dir
	p.Process = rig.Start(t, cmd)
	return p
}

func (p *player) succeeds() {
	p.t.Helper()
	if err := p.Wait(); err != nil {
		errors, _ := os.ReadFile(filepath.Join(p.dir, "errors"))
		p.t.Fatalf("SIPp ended with %v:\n%s", err, errors)
	}
}

// open lets the scenario through its gate, once it waits there.
func (p *player) open() {
	p.t.Helper()
	dial(p.t, p.addr).write("MESSAGE sip:sipp@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:9;branch=z9hG4bKgate\r\nFrom: <sip:test@poc.example>;tag=1\r\n" +
		"To: <sip:sipp@poc.example>\r\nCall-ID: " + p.id + "\r\nCSeq: 1 MESSAGE\r\nContent-Length: 0\r\n\r\n")
}
