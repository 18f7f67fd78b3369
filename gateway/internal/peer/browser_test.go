package peer

import (
	"errors"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"go.uber.org/goleak"

	"github.com/talkburst/talkburst/gateway/internal/uplink"
	"github.com/talkburst/talkburst/pocserver/media"
)

const wait = 20 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func next[T any](t testing.TB, c <-chan T) T {
	t.Helper()
	select {
	case value := <-c:
		return value
	case <-time.After(wait):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

func until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for limit, poll := time.Now().Add(wait), time.Tick(5*time.Millisecond); !holds(); <-poll {
		if time.Now().After(limit) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func newPort(t testing.TB, turn TURN) *Port {
	t.Helper()
	port, err := Listen(Config{Addr: "127.0.0.1:0", TURN: turn})
	must(t, err)
	t.Cleanup(func() {
		must(t, port.Close())
		if len(port.peers)+len(port.routes) > 0 {
			t.Errorf("the port still holds %d peers and %d routes", len(port.peers), len(port.routes))
		}
	})
	return port
}

func newPeer(t testing.TB, port *Port, speech func(media.Packet)) *Peer {
	t.Helper()
	return newPeerFor(t, port, Owner{Speech: func(f uplink.Frame) { speech(f.Packet) }})
}

func newPeerFor(t testing.TB, port *Port, owner Owner) *Peer {
	t.Helper()
	owner.Changed = func() {}
	p, err := port.New(owner)
	must(t, err)
	t.Cleanup(p.Close)
	return p
}

// nat is a browser's socket behind a router that may give it another port, or go dead.
type nat struct {
	net.PacketConn    // the first
	current           atomic.Pointer[net.UDPConn]
	deaf              atomic.Bool
	losesCipherChange atomic.Bool // once
}

func (n *nat) rebind(t testing.TB) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	if old := n.current.Swap(conn); old != nil {
		old.Close()
	}
}

func (n *nat) ReadFrom(b []byte) (int, net.Addr, error) {
	for {
		conn := n.current.Load()
		size, from, err := conn.ReadFrom(b)
		if lost := err == nil && (n.deaf.Load() || b[0] == 20 && n.losesCipherChange.Swap(false)); !lost && conn == n.current.Load() {
			return size, from, err
		}
	}
}

func (n *nat) WriteTo(b []byte, to net.Addr) (int, error) { return n.current.Load().WriteTo(b, to) }
func (n *nat) Close() error                               { return n.current.Load().Close() }

// browser is pion's own WebRTC stack, as an independent check of ours.
type browser struct {
	*Peer
	t               testing.TB
	pc              *webrtc.PeerConnection
	nat             nat
	microphone      *webrtc.TrackLocalStaticRTP
	spoken          chan media.Packet
	heard           chan *rtp.Packet
	reports         chan rtcp.Packet
	requests        chan uint16 // the packets that the server asks for
	channel         *webrtc.DataChannel
	datagrams, told chan string // what has reached the server, and the browser
	seq             uint16
}

func newBrowser(t testing.TB, port *Port, adjust func(*browser, *webrtc.SettingEngine, *webrtc.Configuration)) *browser {
	t.Helper()
	b := &browser{t: t, spoken: make(chan media.Packet, 1000), heard: make(chan *rtp.Packet, 1000), reports: make(chan rtcp.Packet, 1000)}
	b.requests, b.datagrams, b.told = make(chan uint16, 1000), make(chan string, 1000), make(chan string, 1000)
	b.Peer = newPeerFor(t, port, Owner{
		Speech:   func(f uplink.Frame) { b.spoken <- f.Packet },
		Datagram: func(m []byte) { b.datagrams <- string(m) },
	})
	b.nat.rebind(t)
	b.nat.PacketConn = b.nat.current.Load()
	mux := ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: &b.nat, Logger: noLogs.NewLogger("")})
	settings, config := webrtc.SettingEngine{LoggerFactory: noLogs}, webrtc.Configuration{}
	settings.SetICEUDPMux(mux)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(net.IP.IsLoopback)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	settings.SetICETimeouts(wait, wait, 200*time.Millisecond)
	if adjust != nil {
		adjust(b, &settings, &config)
	}
	var err error
	b.pc, err = webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithInterceptorRegistry(&interceptor.Registry{})).NewPeerConnection(config)
	must(t, err)
	var reading sync.WaitGroup
	t.Cleanup(func() {
		b.pc.Close()
		mux.Close()
		reading.Wait()
	})
	readReports := func(read func() ([]rtcp.Packet, interceptor.Attributes, error)) {
		for packets, _, err := read(); err == nil; packets, _, err = read() {
			b.takeReports(packets)
		}
	}
	b.pc.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go readReports(receiver.ReadRTCP)
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			select {
			case b.heard <- packet:
			default:
			}
		}
	})
	b.microphone, err = webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus}, "microphone", "microphone")
	must(t, err)
	sender, err := b.pc.AddTrack(b.microphone)
	must(t, err)
	reading.Go(func() { readReports(sender.ReadRTCP) })
	b.channel, err = b.pc.CreateDataChannel("floor", &webrtc.DataChannelInit{
		Negotiated: new(true), ID: new(uint16(0)), Ordered: new(false), MaxRetransmits: new(uint16(0)),
	})
	must(t, err)
	b.channel.OnMessage(func(m webrtc.DataChannelMessage) { b.told <- string(m.Data) })
	return b
}

func (b *browser) takeReports(packets []rtcp.Packet) {
	for _, packet := range packets {
		switch packet := packet.(type) {
		case *rtcp.TransportLayerNack:
			for _, pair := range packet.Nacks {
				for seq := range pair.Range {
					b.requests <- seq
				}
			}
		case *rtcp.ReceiverReport:
			if len(packet.Reports) > 0 { // or else it only leads a NACK
				b.reports <- packet
			}
		case *rtcp.SenderReport:
			b.reports <- packet
		}
	}
}

// answer grows the peer to n slots, and returns the browser's SDP.
func (b *browser) answer(n int) string {
	b.t.Helper()
	must(b.t, b.pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: b.Offer(n)}))
	answer, err := b.pc.CreateAnswer(nil)
	must(b.t, err, b.pc.SetLocalDescription(answer))
	return answer.SDP
}

func (b *browser) connect() *browser {
	b.t.Helper()
	must(b.t, b.Answer(b.answer(1)))
	until(b.t, "both ends are up", func() bool { return b.State() == Up && b.pc.ConnectionState() == webrtc.PeerConnectionStateConnected })
	return b
}

func (b *browser) play(slot int, payload string) {
	b.seq++
	b.Send(slot, media.Packet{Format: Formats[0], Seq: b.seq, Timestamp: uint32(b.seq) * 960, Payload: []byte(payload)})
}

func (b *browser) say(seq uint16, payload string) {
	must(b.t, b.microphone.WriteRTP(&rtp.Packet{Header: rtp.Header{Version: 2, SequenceNumber: seq, Timestamp: uint32(seq) * 960}, Payload: []byte(payload)}))
}

// converse repeats a word each way until it has come through.
func (b *browser) converse(slot int, word string) {
	b.t.Helper()
	var down, up bool
	until(b.t, word+" is heard both ways", func() bool {
		b.play(slot, word)
		b.say(b.seq, strings.ToUpper(word))
		for len(b.heard) > 0 {
			down = string((<-b.heard).Payload) == word || down
		}
		for len(b.spoken) > 0 {
			up = string((<-b.spoken).Payload) == strings.ToUpper(word) || up
		}
		return down && up
	})
}
