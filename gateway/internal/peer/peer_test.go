package peer

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/rtcp"
	"github.com/pion/srtp/v3"
	"github.com/pion/stun/v4"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/pocserver/media"
)

type adjustment = func(*browser, *webrtc.SettingEngine, *webrtc.Configuration)

func overTCP(_ *browser, s *webrtc.SettingEngine, _ *webrtc.Configuration) {
	s.SetICEUDPMux(nil)
	s.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeTCP4})
}

func asDTLSClient(b *browser, s *webrtc.SettingEngine, _ *webrtc.Configuration) {
	must(b.t, s.SetAnsweringDTLSRole(webrtc.DTLSRoleClient))
}

func TestSpeechPassesBothWaysAndSlotsAreAdded(t *testing.T) {
	for name, adjust := range map[string]adjustment{
		"we start DTLS": nil, "the browser starts DTLS": asDTLSClient, "TCP": overTCP,
		"AES-CM": func(_ *browser, s *webrtc.SettingEngine, _ *webrtc.Configuration) {
			s.SetSRTPProtectionProfiles(dtls.SRTP_AES128_CM_HMAC_SHA1_80)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBrowser(t, newPort(t, TURN{}), adjust).connect()
			b.converse(0, "one")
			must(t, b.Answer(b.answer(3)))
			b.converse(2, "three")
			b.exchangeDatagrams("press")
		})
	}
}

func TestTheLastFlightOfDTLSIsRepeatedIfItIsLost(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, newPort(t, TURN{}), asDTLSClient)
	b.nat.losesCipherChange.Store(true)
	if b.connect().converse(0, "at last"); b.nat.losesCipherChange.Load() {
		t.Error("nothing was lost")
	}
}

func TestAnotherCertificateThanTheSDPsIsRefused(t *testing.T) {
	for _, adjust := range []adjustment{nil, asDTLSClient} {
		b := newBrowser(t, newPort(t, TURN{}), adjust)
		must(t, b.Answer(regexp.MustCompile(`(sha-256 )..:..:..:..`).ReplaceAllString(b.answer(1), "${1}00:00:00:00")))
		if until(t, "the peer is down", func() bool { return b.State() == Down }); b.selected.Load() == nil || b.out != nil {
			t.Error("ICE failed, or DTLS did not")
		}
	}
}

func TestABadAnswerIsNamedAndAGoodOneStillTaken(t *testing.T) {
	b := newBrowser(t, newPort(t, TURN{}), nil)
	good := b.answer(1)
	for cause, bad := range map[string]string{
		"not SDP":       "hello",
		"0 media lines": strings.Split(good, "m=")[0],
		"ice-pwd":       strings.ReplaceAll(good, "a=ice-pwd", "a=x"),
		"SHA-256":       strings.ReplaceAll(good, "sha-256", "md5"),
	} {
		if err := b.Answer(bad); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if must(t, b.Answer(good)); b.Answer(good) == nil {
		t.Error("an answer was taken twice")
	}
	b.converse(0, "still")
}

func TestAPeerFollowsItsBrowserToANewAddress(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, newPort(t, TURN{}), nil).connect()
	b.converse(0, "before")
	b.nat.rebind(t)
	b.converse(0, "after")
}

func TestAPathThatWorksOnlyOneWayHasAGapAndGoesOnAfterIt(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, newPort(t, TURN{}), nil).connect()
	b.exchangeDatagrams("before")
	from := time.Now()
	b.nat.deaf.Store(true)
	until(t, "an answer is overdue by 4 s", func() bool {
		b.seq++
		b.say(b.seq, "can you hear me")
		b.SendDatagram([]byte("lost"))
		for len(b.spoken) > 0 {
			<-b.spoken
		}
		status := b.Status()
		return status.Late && status.Overdue > 4*time.Second
	})
	to := time.Now()
	b.nat.deaf.Store(false)
	until(t, "the gap is over", func() bool { return !b.Status().Late })
	if gap := b.Status().LastGap; gap.From.After(from.Add(time.Second)) || gap.To.Before(to) {
		t.Errorf("the gap from %v to %v is given as %v", from, to, gap)
	}
	b.converse(0, "after")
	b.exchangeDatagrams("after")
}

// exchangeDatagrams repeats a word each way until it has come through.
func (b *browser) exchangeDatagrams(word string) {
	b.t.Helper()
	var down, up bool
	until(b.t, word+" comes both ways by datagram", func() bool {
		b.SendDatagram([]byte(word))
		_ = b.channel.SendText(word) // it fails until the channel is open
		for len(b.told) > 0 {
			down = <-b.told == word || down
		}
		for len(b.datagrams) > 0 {
			up = <-b.datagrams == word || up
		}
		return down && up
	})
}

func TestAPacketLostOnItsWayHereIsAskedFor(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, newPort(t, TURN{}), nil).connect()
	b.say(1, "one")
	b.say(3, "three")
	if seq := next(t, b.requests); seq != 2 {
		t.Fatalf("packet %d was asked for", seq)
	}
	b.say(2, "two")
	for _, want := range []string{"one", "three", "two"} {
		if got := next(t, b.spoken); string(got.Payload) != want {
			t.Errorf("got %q, want %q", got.Payload, want)
		}
	}
}

func (p *Peer) check(password []byte) []byte {
	return stun.MustBuild(stun.TransactionID, stun.BindingRequest, stun.NewUsername(p.local.ufrag+":x"),
		stun.RawAttribute{Type: stun.AttrUseCandidate}, stun.RawAttribute{Type: stun.AttrPriority, Value: []byte{255, 255, 255, 255}},
		stun.MessageIntegrity(password), stun.Fingerprint).Raw
}

func dial(t *testing.T, network string, port *Port) net.Conn {
	conn, err := net.Dial(network, port.Addr().String())
	must(t, err, conn.SetDeadline(time.Now().Add(wait)))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestACopiedCheckGetsNoSpeechAndAForgedOneNoAnswer(t *testing.T) {
	port := newPort(t, TURN{})
	b, thief := newBrowser(t, port, nil).connect(), dial(t, "udp", port)
	copied := b.check(b.local.password)
	for _, packet := range [][]byte{{}, {0}, {22, 0}, {0x80, 111, 0}, b.check([]byte("guess")), copied} {
		_, err := thief.Write(packet)
		must(t, err)
	}
	buffer := make([]byte, 1500)
	n, err := thief.Read(buffer)
	if must(t, err); string(buffer[8:20]) != string(copied[8:20]) {
		t.Fatalf("something else was answered first: %x", buffer[:n])
	}
	b.converse(0, "secret")
	b.Close()
	port.udp.Send([]byte{255}, new(udp.NewTarget(netip.Addr{}, thief.LocalAddr().(*net.UDPAddr).AddrPort())))
	for ; buffer[0] != 255; n, err = thief.Read(buffer) {
		if must(t, err); !stun.IsMessage(buffer[:n]) {
			t.Fatalf("the thief got %x", buffer[:n])
		}
	}
}

func TestAPeerHoldsFewRoutesAndCannotTakeAnothers(t *testing.T) {
	port := newPort(t, TURN{})
	victim, p := newBrowser(t, port, nil).connect(), newPeer(t, port, nil)
	port.receive(p.check(p.local.password), victim.selected.Load().path)
	for i := range 10 * maxRoutes {
		port.receive(p.check(p.local.password), path{remote: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.77"), uint16(1+i))})
	}
	victim.converse(0, "unharmed")
	port.mu.Lock()
	defer port.mu.Unlock()
	if len(port.routes) != maxRoutes+1 {
		t.Errorf("the port holds %d routes", len(port.routes))
	}
}

func framed(packet []byte) []byte {
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...)
}

func TestAStrangerOnTCPIsHungUpOn(t *testing.T) {
	port := newPort(t, TURN{})
	p := newPeer(t, port, nil)
	for _, first := range [][]byte{framed(p.check([]byte("guess"))), framed(nil), framed(make([]byte, 10*udp.MaxDatagram))} {
		conn := dial(t, "tcp", port)
		_, _ = conn.Write(first) // the hang-up may overtake it
		if got, err := io.ReadAll(conn); len(got) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("got %x, %v", got, err)
		}
	}
}

func TestAConnectionThatStopsReadingDelaysNobodyElse(t *testing.T) {
	port := newPort(t, TURN{})
	stalled := newBrowser(t, port, nil).connect()
	stalled.sender = port.senders[0]
	other := newBrowser(t, port, func(b *browser, _ *webrtc.SettingEngine, _ *webrtc.Configuration) { b.sender = port.senders[0] }).connect()
	conn := dial(t, "tcp", port)
	_, err := conn.Write(framed(stalled.check(stalled.local.password)))
	must(t, err)
	var s *tcpCarrier
	until(t, "the connection has a route", func() bool {
		stalled.mu.Lock()
		defer stalled.mu.Unlock()
		for _, r := range stalled.routes {
			if via, ok := r.via.(*tcpCarrier); ok {
				s = via
				stalled.selected.Store(r)
			}
		}
		return s != nil
	})
	until(t, "its queue is full", func() bool {
		for range maxCarried {
			s.carry(make([]byte, 2000), netip.Addr{})
		}
		stalled.play(0, "lost")
		return len(s.outbox) == maxCarried
	})
	other.converse(0, "on time")
}

func TestReportsTellOfWhatWasSentAndLost(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, newPort(t, TURN{}), nil).connect()
	for seq := uint16(65530); seq != 25; seq++ { // across the wrap, with every fifth lost
		if (seq+6)%5 != 4 {
			b.say(seq, "a")
		}
	}
	if r, ok := next(t, b.reports).(*rtcp.ReceiverReport); !ok || r.Reports[0].TotalLost != 6 || r.Reports[0].FractionLost != 6*256/31 || r.Reports[0].LastSequenceNumber != 1<<16+24 {
		t.Errorf("got %v", r)
	}
	stamps := make(map[uint32]int)
	until(t, "a sender report comes", func() bool {
		b.play(0, "four")
		stamps[next(t, b.heard).Timestamp] = len(stamps) + 1
		return len(b.reports) > 0
	})
	r := next(t, b.reports).(*rtcp.SenderReport)
	if age := time.Now().Unix() + ntpEpoch - int64(r.NTPTime>>32); age < 0 || age > 60 || r.OctetCount != 4*r.PacketCount || stamps[r.RTPTime] == 0 {
		t.Errorf("got %v", r)
	}
}

// listeners returns peers that are up, and send to a socket that nobody reads.
func listeners(t testing.TB, n int) (*sender, []job) {
	port := newPort(t, TURN{})
	sink, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { sink.Close() })
	jobs := make([]job, n)
	for i := range jobs {
		p := &Peer{port: port}
		p.out, err = srtp.CreateContext(make([]byte, 16), make([]byte, 12), srtp.ProtectionProfileAeadAes128Gcm)
		must(t, err)
		p.selected.Store(&route{peer: p, target: udp.NewTarget(netip.Addr{}, sink.LocalAddr().(*net.UDPAddr).AddrPort())})
		jobs[i] = job{peer: p, slot: newSlot(nil), packet: media.Packet{Format: Formats[0], Payload: make([]byte, 80)}}
	}
	return newSender(port.udp), jobs
}

func fanOut(s *sender, jobs []job) {
	for i := range jobs {
		jobs[i].packet.Seq++
		jobs[i].packet.Timestamp += 960
		s.add(jobs[i])
	}
	s.send(s.jobs)
	s.jobs = s.jobs[:0]
}

func TestFanOutAllocatesNothing(t *testing.T) {
	s, jobs := listeners(t, 100)
	for _, j := range jobs {
		j.slot.nextReport = time.Now().Add(time.Hour)
	}
	if n := testing.AllocsPerRun(20, func() { fanOut(s, jobs) }); n > 0 || s.sent.Load() != 2100 {
		t.Errorf("a packet to 100 listeners takes %v allocations; %d were sent", n, s.sent.Load())
	}
}

func TestASenderThatCannotKeepUpDropsAndCounts(t *testing.T) {
	s, jobs := listeners(t, 1)
	for range maxJobs + 7 {
		s.add(jobs[0])
	}
	if len(s.jobs) != maxJobs || s.dropped.Load() != 7 {
		t.Errorf("%d wait, and %d were dropped", len(s.jobs), s.dropped.Load())
	}
}

func BenchmarkFanOutTo500(b *testing.B) {
	s, jobs := listeners(b, 500)
	for b.Loop() {
		fanOut(s, jobs)
	}
}
