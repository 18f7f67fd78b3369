// Package amr converts between RTP payloads of AMR or AMR-WB (RFC 4867 section
// 4) and frames in the storage format (section 5.3), which the codecs take.
package amr

import "errors"

// MaxFrames is the most that a payload may hold: 400 ms, twice what handsets send.
const MaxFrames = 20

// NoData is the frame that stands for one that was lost or not sent.
var NoData = []byte{15<<3 | 1<<2} // frame type 15, of good quality

// A frame's header byte, and its entry in the table of contents, are |F|type(4)|Q|.
const (
	entryBits      = 6
	followsBit     = 0x80 // F: another entry follows
	typeAndQuality = 0x7c
)

// A payload starts with a request for a mode.
const (
	requestBits = 4
	noRequest   = 0xf0
)

// maxFrameSize has room for any frame with its entry.
const maxFrameSize = 64

// ErrMalformed means that a payload does not match its table of contents.
var ErrMalformed = errors.New("malformed AMR payload")

// The bits in a frame, by frame type; -1 is a type that must not appear.
var (
	narrowBits = [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0}
	wideBits   = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0}
)

// Framing is one of the four payload layouts.
type Framing struct {
	Wide, OctetAlign bool
}

// bits returns the size of the frame that has this header byte.
func (f Framing) bits(header byte) int {
	frameType := header >> 3 & 15
	if f.Wide {
		return wideBits[frameType]
	}
	return narrowBits[frameType]
}

// width is the room that a field takes.
func (f Framing) width(bits int) int {
	if f.OctetAlign {
		return (bits + 7) &^ 7
	}
	return bits
}

// Pack makes a payload of frames, with no request for a mode.
func (f Framing) Pack(frames [][]byte) []byte {
	payload := make([]byte, 1+len(frames)*maxFrameSize)
	at := 0 // in bits
	put := func(field []byte, bits int) {
		copyBits(payload, at, field, 0, bits)
		at += f.width(bits)
	}
	put([]byte{noRequest}, requestBits)
	for i, frame := range frames {
		entry := frame[0] & typeAndQuality
		if i < len(frames)-1 {
			entry |= followsBit
		}
		put([]byte{entry}, entryBits)
	}
	for _, frame := range frames {
		put(frame[1:], f.bits(frame[0]))
	}
	return payload[:(at+7)/8]
}

// Unpack returns a payload's frames.
func (f Framing) Unpack(payload []byte) (frames [][]byte, err error) {
	at := f.width(requestBits)
	take := func(field []byte, bits int) bool {
		if bits < 0 || at+bits > len(payload)*8 {
			return false
		}
		copyBits(field, 0, payload, at, bits)
		at += f.width(bits)
		return true
	}
	for more := true; more; {
		var entry [1]byte
		if !take(entry[:], entryBits) || len(frames) == MaxFrames {
			return nil, ErrMalformed
		}
		more = entry[0]&followsBit != 0
		frame := make([]byte, 1+(f.bits(entry[0])+7)/8)
		frame[0] = entry[0] & typeAndQuality
		frames = append(frames, frame)
	}
	for _, frame := range frames {
		if !take(frame[1:], f.bits(frame[0])) {
			return nil, ErrMalformed
		}
	}
	if (at+7)/8 != len(payload) { // section 4.5.1; usually the other framing
		return nil, ErrMalformed
	}
	return frames, nil
}

// copyBits counts to and from in bits, highest first. It needs dst to be zero where it writes.
func copyBits(dst []byte, to int, src []byte, from, bits int) {
	for i := range bits {
		bit := src[(from+i)/8] >> (7 - (from+i)%8) & 1
		dst[(to+i)/8] |= bit << (7 - (to+i)%8)
	}
}
