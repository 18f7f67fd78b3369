//go:build linux

package page

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run) }

func must[V any](value V, err error) func(*testing.T) V {
	return func(t *testing.T) V {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// collector keeps what other goroutines find.
type collector[V comparable] struct {
	mu  sync.Mutex
	all []V
}

func (c *collector[V]) add(values ...V) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.all = append(c.all, values...)
}

func (c *collector[V]) has(value V) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Contains(c.all, value)
}

// server is pion, offering RED, NACK and a data channel to an ear.
type server struct {
	ear     *Ear
	track   *webrtc.TrackLocalStaticRTP
	channel *webrtc.DataChannel

	heard, answers collector[string]
	nacked         collector[uint16]
}

func newServer(t *testing.T) *server {
	red := webrtc.RTPCodecCapability{MimeType: mimeTypeRED, ClockRate: 48000, Channels: 2, SDPFmtpLine: "111/111"}
	opus := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, RTCPFeedback: []webrtc.RTCPFeedback{nackFeedback}}
	codecs := &webrtc.MediaEngine{}
	check(t, codecs.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: opus, PayloadType: 111}, webrtc.RTPCodecTypeAudio))
	check(t, codecs.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: red, PayloadType: 63}, webrtc.RTPCodecTypeAudio))
	api := webrtc.NewAPI(webrtc.WithMediaEngine(codecs), webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	pc := must(api.NewPeerConnection(webrtc.Configuration{}))(t)
	t.Cleanup(func() { pc.Close() })

	s := &server{track: must(webrtc.NewTrackLocalStaticRTP(red, "slot", "slot"))(t)}
	go s.readNACKs(must(pc.AddTrack(s.track))(t))
	s.channel = must(pc.CreateDataChannel("", &webrtc.DataChannelInit{Negotiated: new(true), ID: new(uint16(0))}))(t)
	s.channel.OnMessage(func(m webrtc.DataChannelMessage) { s.answers.add(string(m.Data)) })
	gathered := webrtc.GatheringCompletePromise(pc)
	check(t, pc.SetLocalDescription(must(pc.CreateOffer(nil))(t)))
	<-gathered

	s.ear = must(NewEar(EarOptions{Datagrams: true, Heard: func(payload []byte, _ time.Time) { s.heard.add(string(payload)) }}))(t)
	t.Cleanup(s.ear.Close)
	answer := must(s.ear.Answer(pc.LocalDescription().SDP))(t)
	if !strings.Contains(answer, "a=rtcp-fb:111 nack") {
		t.Errorf("the answer has no NACK:\n%s", answer)
	}
	check(t, pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
	rig.Until(t, "the channel opens", func() bool { return s.channel.ReadyState() == webrtc.DataChannelStateOpen })
	return s
}

func (s *server) readNACKs(sender *webrtc.RTPSender) {
	for {
		packets, _, err := sender.ReadRTCP()
		if err != nil {
			return
		}
		for _, packet := range packets {
			if nack, ok := packet.(*rtcp.TransportLayerNack); ok {
				s.nacked.add(nack.Nacks[0].PacketList()...)
			}
		}
	}
}

// send sends a word as RED, after a redundant block of three bytes.
func (s *server) send(t *testing.T, seq uint16, word string) {
	payload := append([]byte{0x80 | 111, 0x0f, 0x00, 3, 111, 'o', 'l', 'd'}, word...)
	check(t, s.track.WriteRTP(&rtp.Packet{Header: rtp.Header{Version: 2, SequenceNumber: seq}, Payload: payload}))
}

func TestTheChannelAnswersProbesAndNumberedMessages(t *testing.T) {
	s := newServer(t)
	for question, answer := range map[string]string{
		`{"type":"probe"}`:        `{"hearing":true,"type":"alive"}`,
		`{"type":"idle","seq":7}`: `{"seq":7,"type":"got"}`,
	} {
		rig.Until(t, "the page says "+answer, func() bool {
			check(t, s.channel.SendText(question))
			return s.answers.has(answer)
		})
	}
	for _, ignored := range []string{`{"type":"idle"}`, `{"seq":"7"}`, `junk`} {
		if answers := answersTo([]byte(ignored)); answers != nil {
			t.Errorf("%s is answered with %v", ignored, answers)
		}
	}
}

func TestALossyEarUnwrapsREDAndAsksForWhatItMissed(t *testing.T) {
	s := newServer(t)
	s.send(t, 65534, "one")
	rig.Until(t, "the first word is heard", func() bool { return s.heard.has("one") })

	fades := rig.NewFades(1, time.Hour, 1, time.Now())
	s.ear.Lose(fades)
	s.send(t, 65535, "lost")
	rig.Until(t, "the word is dropped", func() bool { return s.ear.Dropped() == 1 })
	s.ear.Lose(nil)
	s.send(t, 0, "two")
	rig.Until(t, "the gap is reported", func() bool { return s.nacked.has(65535) && s.heard.has("two") })
	if s.heard.has("lost") || s.nacked.has(65534) || s.nacked.has(0) {
		t.Error("the wrong packets were heard, or asked for")
	}
}

func TestAMissingPacketIsAskedForUntilItComesOrIsTooOld(t *testing.T) {
	r := reception{nack: true}
	asked := func(seq uint16) []uint16 {
		feedback := r.arrived(seq, time.Unix(1, 0))
		if len(feedback) < 2 {
			return nil
		}
		return feedback[1].(*rtcp.TransportLayerNack).Nacks[0].PacketList()
	}
	for _, step := range []struct {
		seq  uint16
		want []uint16
	}{{1, nil}, {2, nil}, {5, []uint16{3, 4}}, {6, []uint16{3, 4}}, {4, []uint16{3}}, {7, []uint16{3}}} {
		if got := asked(step.seq); !slices.Equal(got, step.want) {
			t.Fatalf("after packet %d it asks for %v, want %v", step.seq, got, step.want)
		}
	}
	for seq := uint16(8); seq <= 3+playable; seq++ {
		asked(seq)
	}
	if got := asked(4 + playable); got != nil {
		t.Errorf("it still asks for %v", got)
	}
}
