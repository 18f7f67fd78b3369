package peer

import (
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/pocserver/media"
)

// slot is one outgoing audio stream. pion's own tracks are bound to one codec;
// this one changes payload type from burst to burst.
type slot struct {
	id string

	mu     sync.Mutex
	stream *media.Stream
	writer webrtc.TrackLocalWriter // nil until negotiated
	header rtp.Header
}

func (s *slot) send(packet media.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writer == nil {
		return
	}
	next, ok := s.stream.Next(time.Now(), packet)
	if !ok {
		return
	}
	h := &s.header
	h.PayloadType, h.SequenceNumber, h.Timestamp, h.Marker = payloadTypes[packet.Format.Codec], next.Seq, next.Timestamp, next.Marker
	_, _ = s.writer.WriteRTP(h, packet.Payload) // a dead path shows in Peer.State
}

func (s *slot) Bind(ctx webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	codecs := ctx.CodecParameters()
	if len(codecs) == 0 {
		return webrtc.RTPCodecParameters{}, webrtc.ErrUnsupportedCodec
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writer, s.header = ctx.WriteStream(), rtp.Header{Version: 2, SSRC: uint32(ctx.SSRC())}
	return codecs[0], nil
}

func (s *slot) Unbind(webrtc.TrackLocalContext) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writer = nil
	return nil
}

func (s *slot) ID() string                { return s.id }
func (s *slot) StreamID() string          { return s.id }
func (s *slot) RID() string               { return "" }
func (s *slot) Kind() webrtc.RTPCodecType { return webrtc.RTPCodecTypeAudio }
