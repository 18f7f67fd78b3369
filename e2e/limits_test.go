//go:build long

package e2e

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/network/listen"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

// plainDemo has no race detector, whose memory would hide the server's own.
func plainDemo(t *testing.T, memoryCap int, flags ...string) *rig.Server {
	binary, err := rig.Build(t.TempDir())
	must(t, err)
	return rig.Launch(t, t.TempDir(), []string{rig.Need(t, "prlimit"), fmt.Sprint("--data=", memoryCap), binary, "demo", "-password", rig.Password, "-handsets=false"}, flags...)
}

// tally tries something n times, and checks how often each outcome came. Outcomes must be at least as wanted, and there must be no other.
func tally(t *testing.T, what string, n int, want map[string]int, try func(i int) string) {
	t.Helper()
	got := make(map[string]int)
	for i := range n {
		got[try(i)]++
	}
	if t.Log(what, got); !maps.EqualFunc(got, want, func(got, want int) bool { return got >= want }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func once(t *testing.T, what, want, got string) {
	t.Helper()
	if t.Logf("%s: %.120s", what, got); !strings.Contains(got, want) {
		t.Errorf("%s: got %.300q, want %q", what, got, want)
	}
}

// rawHTTP reads the answer while it sends, as a refusal may come before the body is through.
func rawHTTP(t *testing.T, s *rig.Server, head string, body io.Reader) string {
	conn, err := net.Dial("tcp", s.Host())
	must(t, err, conn.SetDeadline(time.Now().Add(time.Minute)))
	defer conn.Close()
	go func() {
		_, _ = io.Copy(conn, io.MultiReader(strings.NewReader(head+"Host: "+s.Host()+"\r\n\r\n"), body))
	}()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", string(text))
}

type rawSIP struct {
	net.Conn
	reader *textproto.Reader
}

func dialSIP(t *testing.T, s *rig.Server) *rawSIP { return dialSIPFrom(t, s, net.Dialer{}) }

func dialSIPFrom(t *testing.T, s *rig.Server, from net.Dialer) *rawSIP {
	conn, err := from.Dial("tcp", s.SIP.String())
	must(t, err, conn.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { conn.Close() })
	return &rawSIP{Conn: conn, reader: textproto.NewReader(bufio.NewReader(conn))}
}

func sipRequest(method, user, to, id, headers, body string) string {
	return fmt.Sprintf("%s sip:%s@poc.example SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1:9;branch=z9hG4bK%s\r\nFrom: <sip:%s@poc.example>;tag=1\r\nTo: <sip:%[2]s@poc.example>\r\n"+
		"Call-ID: %[3]s\r\nCSeq: 1 %[1]s\r\nContact: <sip:%[4]s-%[3]s@192.0.2.1>\r\n%[5]sContent-Length: %d\r\n\r\n%s", method, to, id, user, headers, len(body), body)
}

// ask returns the final response's status and headers, or "closed".
func (c *rawSIP) ask(method, user, to, headers, body string) (string, textproto.MIMEHeader) {
	id := rand.Text()
	go fmt.Fprint(c, sipRequest(method, user, to, id, headers, body))
	for {
		line, lineErr := c.reader.ReadLine()
		header, err := c.reader.ReadMIMEHeader()
		length, _ := strconv.Atoi(header.Get("Content-Length"))
		if _, bodyErr := c.reader.R.Discard(length); errors.Join(lineErr, err, bodyErr) != nil {
			return "closed", nil
		}
		if header.Get("Call-ID") == id && strings.HasPrefix(line, "SIP/2.0 ") && line[8] != '1' {
			return line[8:11], header
		}
	}
}

func (c *rawSIP) as(user, method, to, headers, body string) string {
	code, header := c.ask(method, user, to, "P-Asserted-Identity: <sip:"+user+"@poc.example>\r\n"+headers, body)
	return strings.TrimSpace(code + " " + header.Get("Warning"))
}

func code(_ page.Message, err error) string {
	if refusal, ok := errors.AsType[*page.Refusal](err); ok {
		return refusal.Code
	}
	return fmt.Sprint(err)
}

const accepted = "<nil>"

func TestLongEachLimitAtTenTimesItsValue(t *testing.T) {
	s := plainDemo(t, 512<<20, "-sip-trusted=127.0.0.1", "-turn=127.0.0.1:3478", "-max-sessions=40")
	unit7, unit8 := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard"), rig.Dial(t, s.Handset(handset.Config{User: "unit-8"}), "yard")
	logged, ports := len(s.Output()), s.UDPPorts()
	t.Run("strangers", func(t *testing.T) { tryAsAStranger(t, s) })
	if lines := s.Output()[logged:]; strings.Count(lines, "\n") > 10 || s.UDPPorts() != ports {
		t.Errorf("strangers opened %d ports, and logged:\n%s", s.UDPPorts()-ports, lines)
	}
	t.Run("HTTP", func(t *testing.T) { tryHTTP(t, s) })
	t.Run("SIP", func(t *testing.T) { trySIP(t, s) })
	t.Run("WebSocket", func(t *testing.T) { tryWebSocket(t, s) })
	whole(t, radioHz, unit7, unit8)
	t.Logf("the server ends with %d MB resident", s.Metric("process_resident_memory_bytes")/1e6)
}

func tryAsAStranger(t *testing.T, s *rig.Server) {
	before := s.Metric("process_open_fds")
	for _, addr := range []string{s.Host(), s.SIP.String(), s.Media.String(), "127.0.0.1:3478"} {
		var conns []net.Conn
		for range 10 * listen.MaxStrangers {
			conn, err := net.Dial("tcp", addr)
			must(t, err)
			if conns = append(conns, conn); len(conns) > 8*listen.MaxStrangers { // which the server closed long ago
				conns[len(conns)-1-8*listen.MaxStrangers].Close()
			}
		}
		if held := s.Metric("process_open_fds") - before; held > listen.MaxStrangers+10 {
			t.Errorf("%s holds %d strangers", addr, held)
		}
		openPage(t, s, "unit-6").Close()
		for _, conn := range conns {
			conn.Close()
		}
		rig.Until(t, "they have gone", func() bool { return s.Metric("process_open_fds") < before+10 })
	}
	for addr, datagram := range map[string]func() string{
		s.SIP.String():   func() string { return sipRequest("INVITE", "unit-1", "yard", rand.Text(), "", offer) },
		s.Media.String(): func() string { return "\x00\x01\x00\x00\x21\x12\xa4\x42" + rand.Text()[:12] },
		"127.0.0.1:3478": func() string { return "\x00\x03\x00\x00\x21\x12\xa4\x42" + rand.Text()[:12] },
	} {
		for range 2000 {
			conn, err := net.Dial("udp", addr)
			must(t, err)
			for range 25 {
				fmt.Fprint(conn, datagram())
				fmt.Fprint(conn, datagram()[3:])
			}
			conn.Close()
		}
	}
	const form = "POST /sign-in HTTP/1.1\r\nCookie: talkburst-form=x\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\n"
	once(t, "headers", "431", rawHTTP(t, s, "GET / HTTP/1.1\r\nX: "+strings.Repeat("x", 320<<10)+"\r\n", http.NoBody))
	once(t, "a form", "413", rawHTTP(t, s, fmt.Sprintf(form, 80<<10), io.LimitReader(rand.Reader, 80<<10)))
	once(t, "an upload", "303", rawHTTP(t, s, "POST /admin/import HTTP/1.1\r\nContent-Length: 4000000\r\n", http.NoBody))
	tally(t, "sign-ins", 100, map[string]int{"401": 10, "429": 85}, func(int) string {
		const guess = "csrf=x&user=unit-5&password=guess"
		return rawHTTP(t, s, fmt.Sprintf(form, len(guess)), strings.NewReader(guess))[:3]
	})
	c := dialSIP(t, s)
	tally(t, "SIP sign-ins", 100, map[string]int{"403": 10, "503": 85}, func(int) string {
		_, challenge := c.ask("REGISTER", "unit-5", "unit-5", "", "")
		code, _ := c.ask("REGISTER", "unit-5", "unit-5", "Authorization: "+challenge.Get("WWW-Authenticate")+`, username="unit-5", response="0"`+"\r\n", "")
		return code
	})
	closed, _ := c.ask("MESSAGE", "unit-5", "unit-4", "", strings.Repeat("x", 640<<10))
	once(t, "a SIP message", "closed", closed)
}

func tryHTTP(t *testing.T, s *rig.Server) {
	key := strings.TrimSpace(s.Run("key", "add", "test", "-scopes", "read,calls,directory,admin"))
	api := func(path, kind string, size int, body io.Reader) string {
		return rawHTTP(t, s, fmt.Sprintf("POST /api/v1/%s HTTP/1.1\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n", path, key, kind, size), body)
	}
	once(t, "JSON", "413", api("users", "application/json", 10<<20, io.LimitReader(rand.Reader, 10<<20)))
	once(t, "sound", "413", api("groups/yard/announcements", "audio/wav", 160<<20, io.LimitReader(rand.Reader, 160<<20)))
	tally(t, "webhooks", 160, map[string]int{"201": 16, "422": 144}, func(int) string {
		const hook = `{"url": "http://127.0.0.1:1/", "types": ["incident.opened"]}`
		return api("webhooks", "application/json", len(hook), strings.NewReader(hook))[:3]
	})
	tally(t, "event streams", 2560, map[string]int{"200": 256, "429": 2304}, func(int) string {
		request, _ := http.NewRequest(http.MethodGet, s.URL+"api/v1/events/stream", nil)
		request.Header.Set("Authorization", "Bearer "+key)
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		if t.Cleanup(func() { response.Body.Close() }); response.StatusCode != http.StatusOK {
			_, _ = io.Copy(io.Discard, response.Body)
		}
		return strconv.Itoa(response.StatusCode)
	})
	cookie := s.SignIn("admin")
	admin := func(path, kind, body string) string {
		return rawHTTP(t, s, fmt.Sprintf("POST /admin%s HTTP/1.1\r\nCookie: talkburst-form=x; talkburst=%s\r\nContent-Type: %s\r\nContent-Length: %d\r\n", path, cookie, kind, len(body)), strings.NewReader(body))
	}
	const fields = "application/x-www-form-urlencoded"
	once(t, "an administrator's form", "413", admin("", fields, strings.Repeat("x", 10<<20)))
	tally(t, "API keys", 1000, map[string]int{"200": 99, "422": 901}, func(i int) string {
		return admin("/keys", fields, url.Values{"csrf": {"x"}, "name": {fmt.Sprint("key-", i)}, "scope": {"read"}}.Encode())[:3]
	})
	upload := func(file string) string {
		return admin("/import", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=csrf\r\n\r\nx\r\n"+
			"--b\r\nContent-Disposition: form-data; name=file; filename=f\r\n\r\n"+file+"\r\n--b--\r\n")
	}
	once(t, "an import", "413", upload(strings.Repeat("x", 20<<20)))
	once(t, "XML depth in an import", "deep", upload("<group>"+strings.Repeat("<a>", 160)))
	members := bytes.NewBufferString("user,name,role,groups\n")
	for i := range 50_000 {
		fmt.Fprintf(members, "u%d,,member,crowd\n", i)
	}
	once(t, "members", "more than 5000", upload(members.String()))
}

const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 0\r\nm=application 9 udp TBCP\r\n"

func trySIP(t *testing.T, s *rig.Server) {
	const sdp, mixed = "Content-Type: application/sdp\r\n", "Content-Type: multipart/mixed;boundary=b\r\n"
	c := dialSIP(t, s)
	list := func(entries string) string {
		return "--b\r\n" + sdp + "\r\n" + offer + "\r\n--b\r\nContent-Type: application/resource-lists+xml\r\nContent-Disposition: recipient-list\r\n\r\n" +
			`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>` + entries + "</list></resource-lists>\r\n--b--\r\n"
	}
	var invitees string
	for i := range 500 {
		invitees += fmt.Sprintf(`<entry uri="sip:u%d@poc.example"/>`, i)
	}
	once(t, "an ad hoc list", "486", c.as("unit-1", "INVITE", "conference", mixed, list(invitees)))
	once(t, "XML depth", "deep", c.as("unit-1", "INVITE", "conference", mixed, list(strings.Repeat("<list>", 160)+strings.Repeat("</list>", 160))))
	once(t, "parts", "parts", c.as("unit-1", "INVITE", "yard", mixed, strings.Repeat("--b\r\nContent-Type: text/plain\r\n\r\nx\r\n", 160)+"--b--\r\n"))
	once(t, "media lines", "400", c.as("unit-1", "INVITE", "yard", sdp, offer+strings.Repeat("m=audio 9 RTP/AVP 0\r\n", 240)))
	for i := range 40 {
		if _, header := c.ask("REGISTER", "unit-2", "unit-2", "P-Asserted-Identity: <sip:unit-2@poc.example>\r\n", ""); len(header.Values("Contact")) != min(i+1, 4) {
			t.Errorf("the contacts are %v", header.Values("Contact"))
		}
	}
	c.as("unit-3", "INVITE", "yard", sdp, offer)
	tally(t, "subscriptions", 640, map[string]int{"200": 64, "503": 576}, func(int) string { return c.as("unit-3", "SUBSCRIBE", "yard", "Event: conference\r\n", "")[:3] })
	tally(t, "dialogs", 640, map[string]int{"200": 64, "486": 576}, func(int) string { return c.as("unit-4", "INVITE", "conference", sdp, offer)[:3] })
}

func tryWebSocket(t *testing.T, s *rig.Server) {
	ctx := t.Context()
	s.Edit(func(e *store.Edit) (err error) {
		for i := range 720 {
			err = errors.Join(err, e.PutGroup(pocserver.Group{Name: fmt.Sprint("chat-", i), Kind: pocserver.Chat, Members: map[string]pocserver.Rights{"dispatch-1": {}, "dispatch-2": {}}}))
		}
		return err
	})
	first, second := openPage(t, s, "dispatch-1"), openPage(t, s, "dispatch-2")
	join := func(p *page.Page, i int) string {
		return code(p.Ask(ctx, page.Fields{"type": "call", "group": fmt.Sprint("chat-", i)}))
	}
	rig.Until(t, "the groups are there", func() bool { return join(first, 0) == accepted })
	tally(t, "a page's calls", 319, map[string]int{accepted: 31, "too-many-calls": 288}, func(i int) string { return join(first, 1+i) })
	tally(t, "sessions", 400, map[string]int{accepted: 3, "overloaded": 397}, func(i int) string { return join(second, 320+i) })
	tally(t, "preferences", 160, map[string]int{accepted: 16, "failed": 144}, func(i int) string {
		return code(first.Ask(ctx, page.Fields{"type": "save", "key": fmt.Sprint("k", i), "value": 1}))
	})
	once(t, "a text", "text", code(first.Ask(ctx, page.Fields{"type": "text", "to": "yard", "text": strings.Repeat("x", 10_000)})))
	s.Edit(func(*store.Edit) error { // so that none can finish
		results := second.Count("result")
		for range 640 {
			second.Send(page.Fields{"type": "save", "key": "k", "value": 1})
		}
		m, err := second.Await(ctx, "result", results+500)
		once(t, "commands under way", "too-many-requests", fmt.Sprint(m.Error, err))
		return nil
	})
	once(t, "a message", "waiting for", code(first.Ask(ctx, page.Fields{"type": "text", "text": strings.Repeat("x", 1280<<10)})))
	header := http.Header{"Cookie": {"talkburst=" + s.SignIn("unit-5")}}
	tally(t, "a user's pages", 80, map[string]int{"welcome": 8, "goodbye": 72}, func(int) string {
		socket, response, err := websocket.DefaultDialer.Dial("ws://"+s.Host()+"/ws", header)
		must(t, err)
		response.Body.Close()
		t.Cleanup(func() { socket.Close() })
		var m page.Message
		must(t, socket.WriteJSON(page.Fields{"type": "hello", "version": 1}), socket.ReadJSON(&m))
		return m.Type
	})
}
