package sip

import (
	"net/netip"
	"testing"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
)

func TestSpeechForAHandsetAllocatesNothing(t *testing.T) {
	loopback := netip.MustParseAddr("127.0.0.1")
	for _, crypto := range []sdp.Crypto{{}, {Suite: sdp.Suite80}} {
		p, err := port.Range{IP: loopback, First: 20000, Last: 30000}.Open(true, func([]byte) {})
		if err != nil {
			t.Fatal(err)
		}
		defer p.Close()
		p.Connect(sdp.Media{Addr: netip.AddrPortFrom(loopback, p.Addr().Port()+1)}, loopback, crypto)
		packet := media.Packet{Format: media.Format{Codec: media.PCMU}, Payload: make([]byte, 160)}
		m := &callMedia{stream: media.NewStream(), lines: lines{{use: speech, port: p, sends: []sdp.Payload{{Format: packet.Format}}}}}
		if n := testing.AllocsPerRun(100, func() {
			packet.Seq, packet.Timestamp = packet.Seq+1, packet.Timestamp+160
			if _, sent := m.sendSpeech(packet); !sent {
				t.Fatal("the packet was dropped")
			}
		}); n > 0 {
			t.Errorf("with %q, a packet makes %v allocations", crypto.Suite, n)
		}
	}
}
