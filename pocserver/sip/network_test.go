package sip

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/srtp/v3"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestCompactFoldedAndLargeMessages(t *testing.T) {
	w := newWorld(t)
	ann, desk := w.online("ann"), w.peer("desk")
	d := desk.dialog("sip:fleet@poc.example")
	large := strings.Repeat("All units to dock 4. ", 400)
	d.write(strings.NewReplacer("\nVia:", "\nv:", "\nFrom:", "\nf:", "\nTo:", "\nt:", "\nCall-ID:", "\ni:", "\nContact:", "\nm:", "\nContent-Length:", "\nl:",
		"\nContent-Type: multi", "\nc: multi", ">;+g.poc", ">\r\n ;+g.poc").Replace(d.text("INVITE", "s: Dock\r\n\t4", "P-Asserted-Identity: <tel:+15550100>",
		multipart("application/sdp", desk.sdp(), "text/plain", large))))
	d.finish("INVITE").is(200)
	ann.expect("INVITE").has(`Subject: Dock\s+4`, large).accept()
	w.roster("ann desk*")
	d.request("REFER", "r: <tel:+1-555-0102>;method=BYE", "Refer-Sub: false").is(202)
	ann.hungUp("expelled")
	d.request("INFO", "Require: teleport").is(420).has("Unsupported: teleport")
}

func TestHandsetBehindNAT(t *testing.T) {
	w := newWorld(t, func(c *Config, _ *pocserver.Settings, _ *pocserver.Directory) {
		c.Advertise = netip.MustParseAddr("127.0.0.9")
	})
	ann := w.peer("ann")
	ann.host = "192.168.1.5:5060"
	w.attached("ann", func() {
		ann.dialog("sip:poc.example").to("ann").request("REGISTER").is(200).has("expires=50", "rport=")
	})
	desk := w.peer("desk").call("fleet")
	private := regexp.MustCompile(`(audio|application) \d+`).ReplaceAllString(strings.ReplaceAll(ann.sdp(), "127.0.0.1", "192.168.1.5"), "$1 9")
	ann.expect("INVITE").has("Via: SIP/2.0/UDP 127.0.0.9:", "Contact: <sip:s-.*@127.0.0.9:", "c=IN IP4 127.0.0.9").accept(private)
	w.roster("ann desk*")

	// She only listens, and sends keep-alives.
	ann.audio.write(nil)
	ann.tbcp.send(tbcp.QueueStatusRequest{})
	await[tbcp.QueueStatus](ann.tbcp)
	desk.say(500)
	ann.audio.hears(500)
	desk.request("BYE").is(200)
	ann.hungUp("dispatcher-left")
}

func TestAStraySenderCannotTakeOver(t *testing.T) {
	w := newWorld(t)
	all := w.chat("ann", "bob")
	ann, bob := all[0], all[1]
	audio, floor := w.socket(), w.socket()
	audio.to, floor.to = bob.audio.to, bob.tbcp.to

	audio.sendRTP(13, 0, []byte{127}) // before bob has sent anything
	ann.say(500)
	bob.audio.hears(500)
	bob.say(700)
	ann.audio.hears(700, 900)

	floor.send(tbcp.Request{})
	audio.speak(900)
	ann.say(1100)
	bob.audio.hears(1100)
	if audio.heard(1100) > 0 || len(floor.received()) > 0 || ann.audio.heard(900) > 0 {
		t.Error("the stray was heard, or answered")
	}
}

func TestSRTPOverTLS(t *testing.T) {
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	w := newWorld(t, func(c *Config, _ *pocserver.Settings, _ *pocserver.Directory) {
		c.TLSAddr, c.TLS, c.RequireSRTP = "127.0.0.1:0", &tls.Config{Certificates: web.TLS.Certificates}, true
	})
	key := []byte("sixteen byte key14 bytes, salt")
	secure := func(user string) (*peer, string) {
		conn, err := tls.Dial("tcp", w.TLSAddr().String(), &tls.Config{RootCAs: web.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs})
		if err != nil {
			t.Fatal(err)
		}
		p := w.peerOn(conn, "TLS", user)
		return p, strings.Replace(p.sdp(), "RTP/AVP 0 101", "RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+base64.StdEncoding.EncodeToString(key), 1)
	}
	context := func(key []byte) *srtp.Context {
		c, err := srtp.CreateContext(key[:16], key[16:], srtp.ProtectionProfileAes128CmHmacSha1_80)
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	ann, annSDP := secure("ann")
	bob, bobSDP := secure("bob")
	w.attached("bob", func() { bob.dialog("sip:poc.example").to("bob").request("REGISTER").is(200) })
	ann.dialog("sip:bob@poc.example").request("INVITE", ann.sdp()).is(488)
	_, answered := ann.ring("bob", annSDP)
	invite := bob.expect("INVITE").has("RTP/SAVP", "transport=tls")
	invite.accept(bobSDP)
	answered().is(200).has("RTP/SAVP")

	await[tbcp.Granted](ann.tbcp)
	ann.audio.speak(900) // in the clear
	ours := context(key)
	ann.audio.seal = func(p []byte) []byte { sealed, _ := ours.EncryptRTP(nil, p, nil); return sealed }
	ann.audio.speak(500)
	serverKey, _ := base64.StdEncoding.DecodeString(invite.find(`inline:(\S+)`))
	theirs := context(serverKey)
	bob.audio.open = func(p []byte) []byte { plain, _ := theirs.DecryptRTP(nil, p, nil); return plain }
	bob.audio.hears(500, 900)
	if bob.audio.open = bytes.Clone; bob.audio.heard(500) > 0 {
		t.Error("speech went out in the clear")
	}
}

func quickStillAlive(_ *Config, s *pocserver.Settings, _ *pocserver.Directory) {
	s.StillAlive.Probe, s.StillAlive.Unresponsive, s.StillAlive.Gone = 100*time.Millisecond, time.Second, 2*time.Second
}

func TestStillAliveByTBCP(t *testing.T) {
	w := newWorld(t, quickStillAlive)
	desk := w.peer("desk")
	desk.mu.Lock()
	desk.mute = true
	desk.mu.Unlock()
	desk.call("fleet", strings.Replace(desk.sdp(), "queuing=1", "still_alive=1", 1)).last.has("still_alive=1")
	ann := w.peer("ann").call("fleet")
	for range 25 { // for longer than the limit
		await[tbcp.StillAlive](desk.tbcp)
		desk.tbcp.send(tbcp.StillAliveAck{})
	}
	if ann.got("BYE") || desk.got("OPTIONS") {
		t.Error("the answers did not count")
	}
	ann.hungUp("dispatcher-gone")
}

func TestAnyAnswerToOPTIONSIsLifeExcept481(t *testing.T) {
	w := newWorld(t, quickStillAlive)
	desk := w.peer("desk")
	desk.mu.Lock()
	desk.mute = true
	desk.mu.Unlock()
	desk.call("fleet")
	ann := w.peer("ann").call("fleet")
	for i := range 25 {
		desk.expect("OPTIONS").reply([]int{405, 501, 503}[i%3])
	}
	w.roster("ann desk*")
	desk.expect("OPTIONS").reply(481)
	ann.hungUp("dispatcher-gone")
}

func TestMalformedInputIsRefusedOrDroppedAndTheCallGoesOn(t *testing.T) {
	w := newWorld(t)
	all := w.chat("ann", "bob")
	ann, bob := all[0], all[1]
	for body, why := range map[string]string{
		"v=0\r\nm=audio 70000 RTP/AVP 0\r\n": "port is not 0 to 65535",
		"v=0\r\nm=audio\r\n":                 "lacks its port",
		"--part\r\nno end":                   "multipart body is malformed",
		"<list><entry":                       "XML is malformed",
		strings.Repeat("<a>", 99):            "nested deeper than 16",
	} {
		ann.request("INVITE", body).is(400).has(why)
		w.peer("cy").dialog("sip:yard@poc.example").request("INVITE", body).is(400).has(why)
	}
	ann.request("REFER").is(400)
	ann.request("OPTIONS", "From:").is(400)

	stream, err := net.Dial("tcp", w.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	fmt.Fprint(stream, "INVITE sip:x SIP/2.0\r\nContent-Length: 99999999999\r\n\r\n")
	if n, err := stream.Read(make([]byte, 1)); n > 0 || err == nil {
		t.Error("a connection that announced a huge body was left open")
	}

	r := rand.New(rand.NewPCG(1, 0))
	damage := func(sound []byte) []byte {
		b := bytes.Clone(sound[:r.IntN(len(sound)+1)])
		for i := 0; i < 3 && len(b) > 0; i++ {
			b[r.IntN(len(b))] = byte(r.Uint32())
		}
		return b
	}
	stranger := w.peer("stranger").dialog("sip:yard@poc.example")
	for range 100 {
		stranger.write(string(damage([]byte(stranger.text("INVITE", stranger.sdp())))))
		ann.tbcp.write(damage(tbcp.Marshal(1, tbcp.Taken{URI: "sip:a@b", Name: "a"})))
		ann.audio.write(damage([]byte("\x9f\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x01\xff\xff")))
	}
	ann.request("OPTIONS").is(200)
	ann.say(500)
	bob.audio.hears(500)
}
