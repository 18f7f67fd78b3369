package peer

import (
	"bufio"
	"bytes"
	"crypto"
	"net/netip"
	"strings"
	"testing"

	"github.com/pion/srtp/v3"
	"github.com/pion/stun/v4"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/pocserver/media"
)

func FuzzAnswer(f *testing.F) {
	f.Add(newPeer(f, newPort(f, TURN{}), nil).Offer(1))
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := parseAnswer(text, 1); err == nil && (a.hash < crypto.SHA256 || !strings.Contains(text, a.ufrag) || a.verify([][]byte{[]byte(text)}, nil) == nil) {
			t.Errorf("took %+v", a)
		}
	})
}

type discard struct{}

func (discard) carry([]byte, netip.Addr) {}

// FuzzFrames sends what a signed-in browser could: each frame as it is, and then signed or encrypted.
func FuzzFrames(f *testing.F) {
	port := newPort(f, TURN{})
	f.Add(framed(newPeer(f, port, nil).check(nil)))
	f.Add(append(framed([]byte("\x90\x6f\x00\x01\x00\x00\x00\x00ssrc\xbe\xde\x00\x01\x10\x00\x00\x00speech")), framed([]byte{22, 254, 253})...))
	context := func() *srtp.Context {
		c, _ := srtp.CreateContext(make([]byte, 16), make([]byte, 12), srtp.ProtectionProfileAeadAes128Gcm)
		return c
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p := newPeer(t, port, func(p media.Packet) {
			if len(p.Payload) == 0 || !bytes.Contains(data, p.Payload) {
				t.Errorf("passed on %+v", p)
			}
		})
		from, browser := path{via: discard{}, remote: port.Addr()}, context()
		must(t, p.Answer(p.Offer(1)))
		port.receive(p.check(p.local.password), from)
		p.out, p.microphone.in = context(), context()
		p.selected.Store(port.route(from))
		p.state.Store(uint32(Up))
		for r := bufio.NewReaderSize(bytes.NewReader(data), 2+udp.MaxDatagram); ; {
			packet, err := nextFrame(r)
			if err != nil {
				return
			}
			port.receive(bytes.Clone(packet), from)
			if m := (&stun.Message{Raw: bytes.Clone(packet)}); m.Decode() == nil {
				m.Attributes = append(stun.Attributes{{Type: stun.AttrUsername, Value: []byte(p.local.ufrag)}}, m.Attributes...)
				if m.Encode(); p.local.password.AddTo(m) == nil {
					port.receive(m.Raw, from)
				}
			} else if encrypted, err := browser.EncryptRTP(nil, packet, nil); err == nil {
				port.receive(encrypted, from)
			}
			if encrypted, err := browser.EncryptRTCP(nil, packet, nil); err == nil {
				port.receive(encrypted, from)
			}
		}
	})
}

func FuzzTURNStream(f *testing.F) {
	f.Add(append([]byte("\x40\x00\x00\x01x\x00\x00\x00"), stun.MustBuild(stun.BindingRequest).Raw...))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, buffer := turnConn{reader: bufio.NewReaderSize(bytes.NewReader(data), maxTURNFrame)}, make([]byte, maxTURNFrame)
		for n, err := s.Read(buffer); err == nil; n, err = s.Read(buffer) {
			if n < 4 || !bytes.HasPrefix(data, buffer[:n]) {
				t.Fatalf("got %x", buffer[:n])
			}
			data = data[n:]
		}
	})
}
