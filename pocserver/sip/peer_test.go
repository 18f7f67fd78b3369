package sip

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// peer is a SIP client written as plain text, sharing no code with the server.
// It answers OPTIONS by itself, unless it is mute.
type peer struct {
	*world
	user        string
	conn        net.Conn
	transport   string
	host        string // as it gives it in Via and Contact
	tags        string // of its Contact
	audio, tbcp *socket

	mu    sync.Mutex
	inbox []message
	mute  bool
}

func (w *world) peer(user string) *peer {
	conn, err := net.Dial("udp", w.Addr().String())
	if err != nil {
		w.Fatal(err)
	}
	return w.peerOn(conn, "UDP", user)
}

func (w *world) peerOn(conn net.Conn, transport, user string) *peer {
	p := &peer{world: w, user: user, conn: conn, transport: transport, host: conn.LocalAddr().String(), audio: w.socket(), tbcp: w.socket()}
	if strings.HasPrefix(user, "desk") {
		p.tags = ";+g.poc.dispatcher"
	}
	w.Cleanup(func() { conn.Close() })
	go p.read()
	return p
}

func (p *peer) read() {
	for r := bufio.NewReaderSize(p.conn, 1<<16); ; {
		var text string
		for !strings.HasSuffix(text, "\r\n\r\n") {
			line, err := r.ReadString('\n')
			if text += line; err != nil {
				return
			}
		}
		length, _ := strconv.Atoi(message{text: text}.get("Content-Length"))
		body, _ := io.ReadAll(io.LimitReader(r, int64(length)))
		m := message{p, text + string(body)}
		p.mu.Lock()
		answer := m.starts("OPTIONS") && !p.mute
		if !answer {
			p.inbox = append(p.inbox, m)
		}
		p.mu.Unlock()
		if answer {
			m.reply(200)
		}
	}
}

func (p *peer) write(text string) { _, _ = p.conn.Write([]byte(text)) }

// take removes and returns the first message that matches, waiting for it.
func (p *peer) take(what string, match func(message) bool) (m message) {
	p.Helper()
	p.until(p.user+" gets "+what, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		at := slices.IndexFunc(p.inbox, match)
		if at >= 0 {
			m = p.inbox[at]
			p.inbox = slices.DeleteFunc(p.inbox, func(other message) bool { return other == m }) // and its repeats
		}
		return at >= 0
	})
	return m
}

func (p *peer) expect(start string) message {
	p.Helper()
	return p.take(start, func(m message) bool { return m.starts(start) })
}

func (p *peer) got(start string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.ContainsFunc(p.inbox, func(m message) bool { return m.starts(start) })
}

// sdp returns PCMU and TBCP on the peer's sockets, and then more lines.
func (p *peer) sdp(more ...string) string {
	return p.phoneSDP(append([]string{fmt.Sprintf("m=application %d udp TBCP", p.tbcp.port()), "a=fmtp:TBCP queuing=1"}, more...)...)
}

func (p *peer) phoneSDP(more ...string) string {
	return strings.Join(append([]string{"v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP 0 101", p.audio.port()), "a=rtpmap:101 telephone-event/8000", "a=label:voice"}, more...), "\r\n") + "\r\n"
}

// connect points the peer's sockets at the server's SDP.
func (p *peer) connect(m message) {
	p.audio.to, p.tbcp.to = m.media("audio", 0), m.media("application", 0)
}

func (p *peer) call(name string, parts ...string) *dialog {
	p.Helper()
	d := p.dialog("sip:" + name + "@poc.example")
	d.request("INVITE", append([]string{p.sdp()}, parts...)...).is(200)
	return d
}

// answer accepts the next invitation.
func (p *peer) answer(parts ...string) *dialog {
	p.Helper()
	return p.expect("INVITE").accept(parts...)
}

type message struct {
	peer *peer
	text string
}

func (m message) starts(s string) bool { return strings.HasPrefix(m.text, s) }

func (m message) get(name string) string { return m.find(`(?mi)^` + name + `: (.*)\r$`) }

func (m message) find(pattern string) string {
	return append(regexp.MustCompile(pattern).FindStringSubmatch(m.text), "", "")[1]
}

func (m message) status() int {
	status, _ := strconv.Atoi(m.find(`^SIP/2.0 (\d+)`))
	return status
}

func (m message) is(status int) message {
	m.peer.Helper()
	if m.status() != status {
		m.peer.Fatalf("%s got, instead of %d:\n%s", m.peer.user, status, m.text)
	}
	return m
}

// has checks that each pattern matches, or, with a ! before it, does not.
func (m message) has(patterns ...string) message {
	m.peer.Helper()
	for _, p := range patterns {
		pattern, not := strings.CutPrefix(p, "!")
		if regexp.MustCompile(pattern).MatchString(m.text) == not {
			m.peer.Errorf("%s got a message that fails %s:\n%s", m.peer.user, p, m.text)
		}
	}
	return m
}

// media returns the address of the nth m= line of a kind.
func (m message) media(kind string, n int) netip.AddrPort {
	all := regexp.MustCompile(`m=`+kind+` (\d+)`).FindAllStringSubmatch(m.text, -1)
	if n >= len(all) {
		return netip.AddrPort{}
	}
	return netip.MustParseAddrPort("127.0.0.1:" + all[n][1])
}

// compose joins parts: headers, and bodies, of which the last counts. A header replaces an earlier one of its name.
func compose(start string, parts ...string) string {
	var headers []string
	var body string
	for _, part := range parts {
		switch {
		case strings.HasPrefix(part, "v=0"):
			body, part = part, "Content-Type: application/sdp"
		case strings.HasPrefix(part, "--"):
			body, part = part, "Content-Type: multipart/mixed;boundary=part"
		case strings.HasPrefix(part, "<"):
			body, part = part, "Content-Type: application/resource-lists+xml"
		case strings.HasPrefix(part, "Signal"):
			body, part = part, "Content-Type: application/dtmf-relay"
		}
		name, value, _ := strings.Cut(part, ":")
		if headers = slices.DeleteFunc(headers, func(h string) bool { return strings.HasPrefix(h, name+":") }); value != "" {
			headers = append(headers, part)
		}
	}
	return fmt.Sprintf("%s\r\n%s\r\nContent-Length: %d\r\n\r\n%s", start, strings.Join(headers, "\r\n"), len(body), body)
}

// multipart takes media types and bodies in turn.
func multipart(parts ...string) (body string) {
	for part := range slices.Chunk(parts, 2) {
		body += "--part\r\nContent-Type: " + part[0] + "\r\n\r\n" + part[1] + "\r\n"
	}
	return body + "--part--\r\n"
}

func list(entries ...string) string {
	return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:cp="urn:ietf:params:xml:ns:copycontrol"><list><entry ` +
		strings.Join(entries, `/><entry `) + `/></list></resource-lists>`
}

func (p *peer) contact() string { return "Contact: <sip:" + p.user + "@" + p.host + ">" + p.tags }

func (m message) reply(status int, parts ...string) {
	to := m.get("To")
	if !strings.Contains(to, "tag=") {
		to += ";tag=callee"
	}
	m.peer.write(compose(fmt.Sprint("SIP/2.0 ", status, " Whatever"), append([]string{
		"Via: " + m.get("Via"), "From: " + m.get("From"), "To: " + to, "Call-ID: " + m.get("Call-ID"), "CSeq: " + m.get("CSeq"), m.peer.contact(),
	}, parts...)...))
}

func (m message) accept(parts ...string) *dialog {
	p := m.peer
	p.Helper()
	p.connect(m)
	m.reply(200, append([]string{p.sdp()}, parts...)...)
	p.take("ACK", func(ack message) bool { return ack.starts("ACK") && ack.get("Call-ID") == m.get("Call-ID") })
	return &dialog{peer: p, id: m.get("Call-ID"), local: m.get("To") + ";tag=callee", remote: m.get("From"), target: m.find(`Contact: <(.*?)>`), last: m}
}

type dialog struct {
	*peer
	id, local, remote, target string
	cseq                      int
	branch                    string
	last                      message // the INVITE or 2xx that made it
}

func (p *peer) dialog(target string) *dialog {
	return &dialog{peer: p, id: rand.Text(), local: "<sip:" + p.user + "@poc.example>;tag=caller", remote: "<" + target + ">", target: target}
}

func (d *dialog) to(user string) *dialog {
	d.remote = "<sip:" + user + "@poc.example>"
	return d
}

func (d *dialog) text(method string, parts ...string) string {
	if method != "ACK" && method != "CANCEL" {
		d.cseq, d.branch = d.cseq+1, rand.Text()
	}
	return compose(method+" "+d.target+" SIP/2.0", append([]string{
		"Via: SIP/2.0/" + d.transport + " " + d.host + ";rport;branch=z9hG4bK" + d.branch, "Max-Forwards: 70",
		"From: " + d.local, "To: " + d.remote, "Call-ID: " + d.id, fmt.Sprint("CSeq: ", d.cseq, " ", method), d.contact(),
		"P-Asserted-Identity: <sip:" + d.user + "@poc.example>",
	}, parts...)...)
}

func (d *dialog) response(method string, least int) message {
	d.Helper()
	return d.take("a response to "+method, func(m message) bool {
		return m.status() >= least && m.get("Call-ID") == d.id && m.get("CSeq") == fmt.Sprint(d.cseq, " ", method)
	})
}

// request returns the final response, having acknowledged one to INVITE.
func (d *dialog) request(method string, parts ...string) message {
	d.Helper()
	d.write(d.text(method, parts...))
	return d.finish(method)
}

func (d *dialog) finish(method string, ack ...string) message {
	d.Helper()
	m := d.response(method, 200)
	if m.status() < 300 && method != "REGISTER" && method != "PUBLISH" {
		d.remote, d.target = m.get("To"), cmp.Or(m.find(`Contact: <(.*?)>`), d.target)
	}
	if method == "INVITE" {
		if m.status() < 300 {
			d.branch, d.last = rand.Text(), m
			d.connect(m)
		}
		d.write(d.text("ACK", append(ack, "To: "+m.get("To"))...))
	}
	return m
}

// notified answers the next NOTIFY, and returns it.
func (p *peer) notified() message {
	p.Helper()
	m := p.expect("NOTIFY")
	m.reply(200)
	return m
}

func (p *peer) hungUp(cause string) {
	p.Helper()
	p.expect("BYE").has("poc-cause=" + cause).reply(200)
}
