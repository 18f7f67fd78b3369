// Package media holds the codecs, transcodes talk bursts, and keeps outgoing RTP
// continuous. It has no goroutine, socket or clock.
//
// Opus can always be passed on and decoded, and G.711 always works. AMR, and
// encoding Opus, use the system's libraries if they are there.
//
// It is for programs that build their own edge or client.
package media

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver/media/internal/amr"
	"github.com/talkburst/talkburst/pocserver/media/internal/native"
)

const frameTime = 20 * time.Millisecond

// Lean Opus takes about 18 kbit/s with the headers of SRTP, UDP and IPv4.
const (
	leanFrameTime  = 60 * time.Millisecond
	leanBitRate    = 10_000
	leanComplexity = 3 // of 10, as many bursts may be encoded at once
)

// Codec is a speech codec. The zero value is none.
type Codec uint8

// The codecs.
const (
	Opus Codec = iota + 1
	PCMU
	PCMA
	AMR
	AMRWB
)

var codecs = [...]struct {
	name             string
	clockRate        uint32
	sampleRate       int             // of the sound that goes into its encoder, and comes out of its decoder
	encoder, decoder *native.Library // nil where Go code does the work
}{
	0:     {"none", 8000, 8000, nil, nil},
	Opus:  {"opus", 48000, 16000, native.OpusEncoder, nil},
	PCMU:  {"PCMU", 8000, 8000, nil, nil},
	PCMA:  {"PCMA", 8000, 8000, nil, nil},
	AMR:   {"AMR", 8000, 8000, native.AMREncoder, native.AMRDecoder},
	AMRWB: {"AMR-WB", 16000, 16000, native.AMRWBEncoder, native.AMRWBDecoder},
}

// CodecNamed returns the codec with that name in an rtpmap, in any case, or 0.
func CodecNamed(name string) Codec {
	for c := Opus; c <= AMRWB; c++ {
		if strings.EqualFold(name, c.String()) {
			return c
		}
	}
	return 0
}

// String returns the codec's name in an rtpmap.
func (c Codec) String() string { return codecs[c].name }

// ClockRate returns the rate of the codec's RTP timestamps.
func (c Codec) ClockRate() uint32 { return codecs[c].clockRate }

// Usable reports whether the codec can be both encoded and decoded here.
func (c Codec) Usable() bool { return c != 0 && len(c.missing()) == 0 }

// missing returns the Debian packages that the codec needs and the system lacks.
func (c Codec) missing() (packages []string) {
	for _, library := range []*native.Library{codecs[c].encoder, codecs[c].decoder} {
		if library != nil && !library.Loaded() && !slices.Contains(packages, library.Package) {
			packages = append(packages, library.Package)
		}
	}
	return packages
}

// Missing says which codecs SIP peers cannot use for want of a library, and
// which Debian packages hold them. It is empty if there are none.
func Missing() string {
	var missing []string
	for c := Opus; c <= AMRWB; c++ {
		if !c.Usable() {
			missing = append(missing, fmt.Sprintf("%v needs %s", c, strings.Join(c.missing(), " and ")))
		}
	}
	return strings.Join(missing, "; ")
}

// Format is a codec with its parameters.
type Format struct {
	Codec Codec

	// These are for AMR and AMR-WB.
	OctetAlign bool
	ModeSet    uint16 // a bit for each mode allowed; 0 allows all
	Frames     uint8  // in a packet; 0 means 1

	// Lean is for Opus. It is encoded in long packets at a low bit rate, to fit a narrow link.
	Lean bool
}

// frameTime returns the length of the frames that the format's encoder makes.
func (f Format) frameTime() time.Duration {
	if f.isLean() {
		return leanFrameTime
	}
	return frameTime
}

func (f Format) isLean() bool { return f.Lean && f.Codec == Opus }

func (f Format) isAMR() bool { return f.Codec == AMR || f.Codec == AMRWB }

func (f Format) framing() amr.Framing {
	return amr.Framing{Wide: f.Codec == AMRWB, OctetAlign: f.OctetAlign}
}

// Duration returns the length of the sound in a payload, or 0 if it is malformed.
func (f Format) Duration(payload []byte) time.Duration {
	switch {
	case f.isAMR():
		frames, _ := f.framing().Unpack(payload) // a malformed payload has none
		return time.Duration(len(frames)) * frameTime
	case f.Codec == Opus:
		return opusDuration(payload)
	}
	return time.Duration(len(payload)) * time.Second / 8000 // G.711 has a byte for each sample
}

// opusDuration reads the table of contents (RFC 6716 section 3.1).
func opusDuration(payload []byte) time.Duration {
	if len(payload) == 0 {
		return 0
	}
	var frames time.Duration
	switch code := payload[0] & 3; code {
	case 0:
		frames = 1
	case 1, 2:
		frames = 2
	case 3: // the next byte has the number
		if len(payload) < 2 {
			return 0
		}
		frames = time.Duration(payload[1] & 0x3f)
	}
	var frame time.Duration
	switch config := payload[0] >> 3; {
	case config < 12: // SILK
		frame = [...]time.Duration{10, 20, 40, 60}[config%4] * time.Millisecond
	case config < 16: // hybrid
		frame = 10 * time.Millisecond << (config % 2)
	default: // CELT
		frame = 2500 * time.Microsecond << (config % 4)
	}
	if frames*frame > 120*time.Millisecond {
		return 0
	}
	return frames * frame
}

// samples converts a duration to a number of samples of decoded sound.
func (f Format) samples(d time.Duration) int {
	return int(d * time.Duration(codecs[f.Codec].sampleRate) / time.Second)
}

// ticks converts a duration to the format's RTP clock.
func (f Format) ticks(d time.Duration) uint32 {
	return uint32(d.Microseconds() * int64(f.Codec.ClockRate()) / 1e6)
}

// Choose returns what a listener who accepts these formats, best first, gets
// from a source: the source itself if possible, else the first that can be made.
func Choose(source Format, accepted []Format) (Format, bool) {
	if slices.Contains(accepted, source) {
		return source, true
	}
	for _, f := range accepted {
		if encoder := codecs[f.Codec].encoder; encoder == nil || encoder.Loaded() {
			return f, true
		}
	}
	return Format{}, false
}
