package sip

import (
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// floorClient is the TBCP port of a call that SIPp holds.
type floorClient struct {
	*net.UDPConn
	t      *testing.T
	server netip.AddrPort
}

func listenForTBCP(t *testing.T, params string) (*floorClient, string) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	offer := strings.NewReplacer("12999", fmt.Sprint(conn.LocalAddr().(*net.UDPAddr).Port), "queuing=1", params).Replace(sdp(pcmu))
	return &floorClient{UDPConn: conn, t: t}, offer
}

func (c *floorClient) send(m tbcp.Message) {
	_, _ = c.WriteToUDPAddrPort(tbcp.Marshal(0xc11e0001, m), c.server)
}

func (c *floorClient) await(subtype tbcp.Subtype) {
	c.t.Helper()
	_ = c.SetReadDeadline(time.Now().Add(30 * time.Second))
	for buffer := make([]byte, 1500); ; {
		n, from, err := c.ReadFromUDPAddrPort(buffer)
		if err != nil {
			c.t.Fatalf("waiting for subtype %d: %v", subtype, err)
		}
		if c.server = from; tbcp.Subtype(buffer[0]&0x1f) == subtype && n >= 12 {
			return
		}
	}
}

func TestTsharkReadsEveryKindOfTBCPMessage(t *testing.T) {
	c := startCapture(t)
	s := demo(t, "-talk-limit=1s", "-retry-after=7s")
	desk, deskOffer := listenForTBCP(t, "still_alive=1")
	unit, unitOffer := listenForTBCP(t, "queuing=1; timestamp=1")
	as("unit-1").invite("conference", unitOffer).answered().gate().start(t, s.SIP)
	s.Await("talkburst_users_online", 1)
	as("dispatch-1").invite("fleet", deskOffer).answered().gate().start(t, s.SIP)

	unit.await(tbcp.SubtypeConnect)
	unit.send(tbcp.Ack{Of: tbcp.SubtypeConnect})
	unit.await(tbcp.SubtypeTaken)
	unit.send(tbcp.Request{Priority: tbcp.PriorityNormal, Time: time.Date(2026, 1, 1, 0, 0, 0, 5e8, time.UTC)})
	unit.send(tbcp.QueueStatusRequest{})
	unit.await(tbcp.SubtypeQueueStatus)
	desk.await(tbcp.SubtypeGranted)
	desk.send(tbcp.Release{IgnoreSeq: true})
	unit.await(tbcp.SubtypeGranted)
	desk.send(tbcp.Request{})
	unit.await(tbcp.SubtypeRevoke)
	unit.send(tbcp.Release{LastSeq: 4660})
	desk.await(tbcp.SubtypeGranted)
	desk.send(tbcp.Release{IgnoreSeq: true})
	unit.await(tbcp.SubtypeIdle)

	// A burst that is too long draws a Revoke with a time, and then a Deny.
	radio := rig.Dial(t, s.Handset(handset.Config{User: "unit-2", Anonymous: true}), "fleet")
	for range 2 {
		if radio.Talk(rig.Context(t), tone.Sine(500, handset.Rate, 10*time.Second)) == nil {
			t.Error("the burst was not cut")
		}
		desk.await(tbcp.SubtypeStillAlive)
		desk.send(tbcp.StillAliveAck{})
	}
	s.Run("group", "delete", "fleet")
	unit.await(tbcp.SubtypeDisconnect)

	fields := []string{"rtcp.app.subtype"}
	for _, name := range strings.Fields(`priority request.ts stt sip.uri disp.name participants reason.code new.time.request last.pkt.seq.no
		ack.subtype qsresp.priority qsresp.position conn.session.type conn.sdes.a.id conn.sdes.a.dn conn.sdes.sess.id conn.sdes.grp.dn conn.sdes.grp.id`) {
		fields = append(fields, "rtcp.app.poc1."+name)
	}
	got := c.read(`rtcp.app.name == "PoC1"`, fields...)
	for _, want := range []string{
		`0 1 Jan 1, 2026 00:00:00.500000000 UTC`, `1 1 2`, `2 sip:dispatch-1@poc.example dispatch-1 2`, `2 sip:anonymous-1@anonymous.invalid Anonymous-1 3`,
		`3 4`, `4 4660`, `5`, `6 4`, `6 2 7`, `7 15`, `8`, `9 1 1`, `11`, `16`, `17`,
		`15 3 sip:dispatch-1@poc.example dispatch-1 sip:s-\w+@127.0.0.1:5060;session=prearranged;dispatch=entire-group fleet sip:fleet@poc.example`,
	} {
		if !slices.ContainsFunc(got, regexp.MustCompile("^"+want+"$").MatchString) {
			t.Errorf("tshark read no %q in %q", want, slices.Compact(got))
		}
	}
}

func TestTsharkReadsOurAMRPayloads(t *testing.T) {
	for _, c := range []struct {
		format            media.Format
		band, field, want string
	}{
		{media.Format{Codec: media.AMR, Frames: 3}, "Narrowband AMR", "amr.nb", "15 7,7,7 1,1,0"},
		{media.Format{Codec: media.AMR, OctetAlign: true, ModeSet: 0b101, Frames: 3}, "Narrowband AMR", "amr.nb", "15 2,2,2 1,1,0"},
		{media.Format{Codec: media.AMRWB, Frames: 3}, "Wideband AMR", "amr.wb", "15 8,8,8 1,1,0"},
		{media.Format{Codec: media.AMRWB, OctetAlign: true, Frames: 3}, "Wideband AMR", "amr.wb", "15 8,8,8 1,1,0"},
	} {
		encoder, err := media.NewEncoder(c.format, 8000)
		if err != nil {
			t.Fatal(err)
		}
		packet, _ := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 97}, Payload: encoder.Encode(tone.Sine(500, 8000, 60*time.Millisecond))[0]}.Marshal()
		encoder.Close()
		file := filepath.Join(t.TempDir(), "amr.pcap")
		cmd := exec.Command(rig.Need(t, "text2pcap"), "-u", "20000,20002", "-", file)
		cmd.Stdin = strings.NewReader(fmt.Sprintf("0000 % x\n", packet))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		framing := map[bool]string{true: "RFC 3267 octet aligned", false: "RFC 3267 BW-efficient"}[c.format.OctetAlign]
		got := tshark(t, file, []string{"-d", "udp.port==20002,rtp", "-o", "amr.dynamic.payload.type:97", "-o", "amr.mode:" + c.band, "-o", "amr.encoding.version:" + framing},
			c.field+".cmr", c.field+".toc.ft", "amr.toc.f", "_ws.malformed", "_ws.expert.message")
		if !slices.Equal(got, []string{c.want}) {
			t.Errorf("%+v: tshark read %q, want %q", c.format, got, c.want)
		}
	}
}
