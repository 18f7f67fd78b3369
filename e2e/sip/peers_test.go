package sip

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const enough = 300 * time.Millisecond

func writeFiles(t *testing.T, files map[string]string) (dir string) {
	t.Helper()
	dir = rig.Folder(t)
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "DIR", dir)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// The proxy refuses any request in a dialog that has no Route through it.
const kamailioConfig = `#!KAMAILIO
listen=udp:127.0.0.3:5062
children=1
disable_tcp=yes
dns=no
rev_dns=no
auto_aliases=no
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
loadmodule "siputils.so"
loadmodule "textops.so"
request_route {
	if (is_method("OPTIONS") && !has_totag()) { sl_send_reply("200", "OK"); exit; }
	if (has_totag()) {
		if (loose_route() || is_method("ACK") && t_check_trans()) { t_relay(); } else { sl_send_reply("404", "No route"); }
		exit;
	}
	record_route();
	$du = "sip:127.0.0.1:5060";
	t_relay();
}
`

func TestACallThroughKamailio(t *testing.T) {
	c := startCapture(t)
	s := demo(t)
	dir := writeFiles(t, map[string]string{"kamailio.cfg": kamailioConfig})
	rig.Start(t, exec.Command(rig.Need(t, "kamailio"), "-f", dir+"/kamailio.cfg", "-DD", "-E", "-Y", dir, "-m", "16"))
	unit7 := s.Handset(handset.Config{User: "unit-7"})

	player := as("dispatch-1").invite("fleet").answered("Record-Route: <sip:127.0.0.3:5062").gate().
		send("REFER", noSubscription, "Refer-To: *;method=BYE").expect(202).
		expect("BYE", "Via: SIP/2.0/UDP 127.0.0.3:5062", "poc-cause=released").reply(200).
		start(t, netip.MustParseAddrPort("127.0.0.3:5062"))
	radio := rig.Answered(t, unit7)
	rig.Until(t, "a probe has been answered through the proxy", func() bool {
		return slices.Contains(c.read(`sip.Status-Code == 200 && udp.srcport == 5062`, "sip.CSeq.method"), "OPTIONS")
	})
	player.open()
	player.succeeds()
	radio.Ended("released")
}

// recording is what baresip's decoder has written out.
type recording string

func (dir recording) Heard(hz int) time.Duration {
	files, _ := filepath.Glob(string(dir) + "/*-dec.wav")
	data, _ := os.ReadFile(append(files, "")[0])
	pcm := make([]int16, len(data)/2)
	for i := range pcm {
		pcm[i] = int16(data[2*i]) | int16(data[2*i+1])<<8
	}
	return tone.Duration(pcm, 8000, float64(hz))
}

func TestBaresipHearsABrowserAndKeysByDTMF(t *testing.T) {
	s := rig.Demo(t, "-sip="+rig.OrdinaryAddress+":5060")
	dir := writeFiles(t, map[string]string{
		"accounts": fmt.Sprintf(`<sip:unit-5@poc.example>;auth_pass=%s;outbound="sip:%s";answermode=auto;regint=600`+"\n", rig.Password, s.SIP),
		"config": `module_path /usr/lib/baresip/modules
sip_listen ` + rig.OrdinaryAddress + `:5080
audio_source aufile,` + rig.WAV(t, tone.Sine(1100, 8000, 2*time.Minute), 8000) + `
audio_player aubridge,nowhere
audio_alert aubridge,nowhere
snd_path DIR
cons_listen 127.0.0.1:5555
module g711.so
module aufile.so
module aubridge.so
module sndfile.so
module cons.so
module_tmp account.so
module_app menu.so
`})
	rig.Start(t, exec.Command(rig.Need(t, "baresip"), "-f", dir))
	s.Await("talkburst_users_online", 1)
	desk := s.Open("dispatch-1", rig.Options{Hz: 500})
	desk.Click("Call group fleet")
	desk.Sees("2 in call")

	release := desk.Hold("Push to talk")
	rig.Hears(t, 500, enough, recording(dir))
	release()
	desk.Sees("Nobody is talking")
	rig.NeverHeard(t, 1100, desk)

	keypad := dial(t, netip.MustParseAddrPort("127.0.0.1:5555"))
	keypad.write("*")
	desk.Sees("unit-5 is talking")
	rig.Hears(t, 1100, enough, desk)
	keypad.write("#")
	desk.Sees("Nobody is talking")
}

func TestSIPpAsTheUpstreamServer(t *testing.T) {
	startCapture(t)
	floor, answer := listenForTBCP(t, "queuing=1")
	upstream := as("far").tagged(";isfocus")
	upstream.expect("INVITE", `INVITE sip:fleet@far.example;dispatch=entire-group`, `Contact: [^\n]*\+g.poc.dispatcher`, "P-Asserted-Identity: <sip:dispatch-1@poc.example>").
		message(false, "SIP/2.0 200 OK", "[last_Via:]", "[last_From:]", "[last_To:];tag=far", "[last_Call-ID:]", "[last_CSeq:]", upstream.contact(), answer).expect("ACK").
		expect("REFER", `Refer-To: <\*;method=BYE>`, "Refer-Sub: false", "Require: norefersub").reply(202, "Refer-Sub: false").
		hungUp("dispatcher-gone")
	// SIPp would take the REGISTER and the SUBSCRIBE for calls of this scenario.
	rig.Firewall(t, `table inet upstream { chain in { type filter hook input priority 0; udp dport 5090 @th,64,24 { 0x524547, 0x535542 } drop; }; }`)
	defer rig.Firewall(t, "delete table inet upstream")
	s := demo(t, "-sip-peers=far.example=127.0.0.1:5090")
	player := upstream.start(t, s.SIP, "-p", "5090")
	s.Run("group", "set", "fleet", "-upstream=sip:fleet@far.example")
	s.Stop()
	s.Restart()

	desk := s.Open("dispatch-1", rig.Options{Hz: 500})
	desk.Click("Call group fleet")
	release := desk.Hold("Push to talk")
	floor.await(tbcp.SubtypeRequest)
	floor.await(tbcp.SubtypeRequest) // unanswered, so repeated
	floor.send(tbcp.Granted{StopTalking: 30})
	desk.Sees("You are talking")
	release()
	floor.await(tbcp.SubtypeRelease)
	desk.Click("Release all")
	desk.Click("Release all")
	rig.Until(t, "the release is in the audit log", func() bool { return strings.Contains(s.Run("audit"), "released") })
	desk.Kill()
	player.succeeds()
}

func TestCallsSurviveLossAndDuplication(t *testing.T) {
	// One in ten is lost and one in ten doubled, of SIP and of TBCP (RTCP APP, packet type 204).
	const chosen = `numgen random mod 10 0`
	rig.Firewall(t, `table ip lossy {
		chain out { type filter hook output priority 0;
			udp dport 5060 `+chosen+` counter dup to 127.0.0.1;
			udp sport 5060 `+chosen+` counter dup to 127.0.0.1;
			meta l4proto udp @th,72,8 204 `+chosen+` counter dup to 127.0.0.1; }
		chain in { type filter hook input priority 0;
			udp dport 5060 `+chosen+` counter drop;
			udp sport 5060 `+chosen+` counter drop;
			meta l4proto udp @th,72,8 204 `+chosen+` counter drop; }
	}`)
	defer rig.Firewall(t, "delete table ip lossy")
	s := demo(t)
	dispatcher := s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true})
	var units []*handset.Handset
	for i := range 4 {
		units = append(units, s.Handset(handset.Config{User: fmt.Sprint("unit-", i+1)}))
	}
	sockets := s.UDPPorts()
	for range 4 {
		desk := rig.Dial(t, dispatcher, "fleet")
		var radios []rig.Radio
		for _, unit := range units {
			radios = append(radios, rig.Answered(t, unit))
		}
		s.Await("talkburst_participants", 5)
		desk.Say(500, 100*time.Millisecond)
		for i, radio := range radios { // each gets the floor, so it never stuck
			radio.Say(700+100*i, 100*time.Millisecond)
			rig.Hears(t, 700+100*i, 100*time.Millisecond, desk)
		}
		if err := desk.HangUp(rig.Context(t)); err != nil {
			t.Fatal(err)
		}
		for _, radio := range radios {
			radio.Ended("dispatcher-left")
		}
	}
	if s.Await("talkburst_sessions", 0); s.UDPPorts() != sockets {
		t.Errorf("the server has %d UDP sockets, and had %d", s.UDPPorts(), sockets)
	}
}
