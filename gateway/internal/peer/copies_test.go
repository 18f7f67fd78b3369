package peer

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/talkburst/talkburst/pocserver/media"
)

// listener is a peer whose packets the test reads. Package e2e shows that Chromium plays RED.
type listener struct {
	*Peer
	t    *testing.T
	slot *slot
	in   *srtp.Context
	now  time.Time
	wire [][]byte
}

func (l *listener) carry(packet []byte, _ netip.Addr) {
	if !isRTCP(packet) {
		l.wire = append(l.wire, bytes.Clone(packet))
	}
}

func newListener(t *testing.T, red bool) *listener {
	s, jobs := listeners(t, 1)
	l := &listener{Peer: jobs[0].peer, t: t, slot: jobs[0].slot, now: time.Now()}
	l.sender, l.owner.Changed = s, func() {}
	l.slots[0].Store(l.slot)
	l.selected.Store(&route{peer: l.Peer, path: path{via: l}})
	l.takesRED.Store(red)
	l.in, _ = srtp.CreateContext(make([]byte, 16), make([]byte, 12), srtp.ProtectionProfileAeadAes128Gcm)
	return l
}

// opus returns 20 ms of Opus that is told from others by its second byte.
func opus(n int) []byte { return []byte{0x78, byte(n), 0} }

// play sends a packet, and returns what that put on the wire.
func (l *listener) play(n int) [][]byte {
	l.wire, l.now = nil, l.now.Add(20*time.Millisecond)
	packet := media.Packet{Format: Formats[0], Seq: uint16(n), Timestamp: uint32(n) * 960, Payload: opus(n)}
	l.sender.sendRTP(l.now, &job{peer: l.Peer, slot: l.slot, packet: packet})
	return l.wire
}

// ask sends a NACK for the packets that are so far behind the latest, and returns what that put on the wire.
func (l *listener) ask(behind ...uint16) [][]byte {
	var seqs []uint16
	for _, n := range behind {
		seqs = append(seqs, l.slot.seq-n)
	}
	l.wire = nil
	l.resend(l.now, &rtcp.TransportLayerNack{MediaSSRC: l.slot.stream.SSRC(), Nacks: rtcp.NackPairsFromSequenceNumbers(seqs)})
	return l.wire
}

func (l *listener) decrypt(wire []byte) (p rtp.Packet) {
	plain, err := l.in.DecryptRTP(nil, wire, nil)
	must(l.t, err, p.Unmarshal(plain))
	return p
}

// makeLossy plays packets from 0 to 19, and reports the loss of some early ones.
func (l *listener) makeLossy() (sent [][]byte) {
	for n := range 20 {
		if n == 5 {
			l.ask(3, 2, 1)
		}
		sent = append(sent, l.play(n)[0])
	}
	return sent
}

func TestALossyListenerGetsEarlierPacketsInsideLaterOnes(t *testing.T) {
	l := newListener(t, true)
	sent := l.makeLossy()
	if p := l.decrypt(sent[4]); p.PayloadType != 111 || !bytes.Equal(p.Payload, opus(4)) {
		t.Errorf("before any loss, it sent %v", p)
	}
	const oneBlock = "ef3c00036f" // Opus from 3840 ticks before, 3 bytes long; then Opus
	if p := l.decrypt(sent[19]); p.PayloadType != redType || fmt.Sprintf("%x", p.Payload) != fmt.Sprintf("%s%x%x", oneBlock, opus(15), opus(19)) {
		t.Errorf("after a loss, it sent %d: %x", p.PayloadType, p.Payload)
	}
	for n := range uint16(5) {
		l.ask(3*n+2, 3*n+1, 3*n)
	}
	const twoBlocks = "ef5a0003ef2d00036f"
	if p := l.decrypt(l.play(20)[0]); fmt.Sprintf("%x", p.Payload) != fmt.Sprintf("%s%x%x%x", twoBlocks, opus(14), opus(17), opus(20)) {
		t.Errorf("after many, it sent %x", p.Payload)
	}
}

func TestALossyListenerWithoutREDGetsEarlierPacketsAgain(t *testing.T) {
	l := newListener(t, false)
	sent := l.makeLossy()
	if wire := l.play(20); len(wire) != 2 || !bytes.Equal(l.decrypt(wire[0]).Payload, opus(20)) || !bytes.Equal(wire[1], sent[16]) {
		t.Errorf("it sent %x", wire)
	}
}

func TestAPacketIsSentAgainUnchangedAndOnlySoOften(t *testing.T) {
	l := newListener(t, true)
	sent := l.makeLossy()
	var resent [][]byte
	for range 20 {
		resent = append(resent, l.ask(2, historySize+2, 500)...)
		l.now = l.now.Add(20 * time.Millisecond)
	}
	if !slices.EqualFunc(resent, [][]byte{sent[17], sent[17]}, bytes.Equal) {
		t.Errorf("it sent %x", resent)
	}
	if l.forgetHistory(l.now); l.ask(1) != nil {
		t.Error("a packet was kept")
	}
}

func TestWhatTheTalkerLostDoesNotMakeAListenerLossy(t *testing.T) {
	l := newListener(t, true)
	for n := 0; n < 400; n += 4 {
		l.play(n)
		l.ask(3, 2, 1)
	}
	if status := l.Status(); status.ListenBuffer > 0 || l.slot.history != nil {
		t.Errorf("the status is %+v", status)
	}
}
