package sdp

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

const (
	frameMillis = 20 // the length of one frame of speech
	maxFrames   = 10 // in one packet of AMR
)

// Payload is a payload type of an audio line: speech, or telephone events.
type Payload struct {
	Type   uint8
	Format media.Format // zero for telephone events
	Rate   int
}

// Offered returns the payloads that we offer, best first.
func Offered() (payloads []Payload) {
	for _, p := range []Payload{
		{Type: 111, Format: media.Format{Codec: media.Opus}},
		{Type: 0, Format: media.Format{Codec: media.PCMU}},
		{Type: 8, Format: media.Format{Codec: media.PCMA}},
		{Type: 98, Format: media.Format{Codec: media.AMRWB, OctetAlign: true}},
		{Type: 99, Format: media.Format{Codec: media.AMRWB}},
		{Type: 97, Format: media.Format{Codec: media.AMR, OctetAlign: true}},
		{Type: 96, Format: media.Format{Codec: media.AMR}},
	} {
		if p.Format.Codec.Usable() {
			payloads = append(payloads, p)
		}
	}
	return append(payloads, Payload{Type: 101, Rate: 8000})
}

// Payloads returns the line's payloads that we know, in its order. This machine may lack the codec of some.
func (m Media) Payloads() (payloads []Payload) {
	for _, format := range m.Formats {
		if p, known := m.payload(format); known {
			payloads = append(payloads, p)
		}
	}
	return payloads
}

// staticPayloads are the payload types that need no rtpmap (RFC 3551).
var staticPayloads = map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}

// payload reads one of the line's formats.
func (m Media) payload(format string) (p Payload, known bool) {
	number, err := strconv.ParseUint(format, 10, 7)
	if err != nil {
		return Payload{}, false
	}
	rtpmap := cmp.Or(m.ForFormat("rtpmap", format), staticPayloads[format]) // name/rate/channels
	name, rest, _ := strings.Cut(rtpmap, "/")
	rate, channels, _ := strings.Cut(rest, "/")
	codec := media.CodecNamed(name)
	p = Payload{Type: uint8(number), Format: media.Format{Codec: codec}}
	p.Rate, _ = strconv.Atoi(rate) // one that is no number gives 0, which fits no codec

	if strings.EqualFold(name, "telephone-event") {
		return p, true
	}
	if codec == 0 || p.Rate != int(codec.ClockRate()) {
		return Payload{}, false
	}
	isMono := channels == "" || channels == "1"
	if !isMono && codec != media.Opus { // Opus always says 2
		return Payload{}, false
	}
	if codec == media.AMR || codec == media.AMRWB {
		p.Format, known = m.amrFormat(format, codec)
		return p, known
	}
	return p, true
}

// amrFormat reads the options of RFC 4867. It reports false if they ask for one that we lack.
func (m Media) amrFormat(format string, codec media.Codec) (f media.Format, supported bool) {
	params := header.ParseParams(m.ForFormat("fmtp", format), ';')
	if params["crc"] == "1" || params["robust-sorting"] == "1" || params.Has("interleaving") {
		return media.Format{}, false
	}
	f = media.Format{Codec: codec, OctetAlign: params["octet-align"] == "1"}
	for mode := range strings.SplitSeq(params["mode-set"], ",") {
		if n, err := strconv.ParseUint(strings.TrimSpace(mode), 10, 4); err == nil {
			f.ModeSet |= 1 << n
		}
	}
	ptime, _ := strconv.Atoi(m.Get("ptime")) // without one, a packet has one frame
	if limit, err := strconv.Atoi(m.Get("maxptime")); err == nil {
		ptime = min(ptime, limit)
	}
	if frames := ptime / frameMillis; frames > 1 {
		f.Frames = uint8(min(frames, maxFrames))
	}
	return f, true
}

// Speech returns the payload to send speech with, which is the first that is
// usable, or nil. After it comes the payload for telephone events, if the line has
// one. A peer gets one codec for the whole call, as many cannot follow a change.
func (m Media) Speech() []Payload {
	payloads := m.Payloads()
	at := slices.IndexFunc(payloads, func(p Payload) bool { return p.Format.Codec.Usable() })
	if at < 0 {
		return nil
	}
	speech := payloads[at]
	var events *Payload // one with the rate of the speech, or failing that the first
	for _, p := range payloads {
		isEvents := p.Format.Codec == 0
		if isEvents && (events == nil || p.Rate == speech.Rate) {
			events = &p
		}
	}
	if events == nil {
		return []Payload{speech}
	}
	return []Payload{speech, *events}
}

// Audio returns an audio line with these payloads, and no address yet.
func Audio(payloads []Payload) Media {
	m := Media{Kind: "audio", Proto: "RTP/AVP"}
	add := func(format string, args ...any) { m.Attributes = append(m.Attributes, fmt.Sprintf(format, args...)) }
	for _, p := range payloads {
		m.Formats = append(m.Formats, strconv.Itoa(int(p.Type)))
		switch codec := p.Format.Codec; codec {
		case 0:
			add("rtpmap:%d telephone-event/%d", p.Type, p.Rate)
			add("fmtp:%d 0-15", p.Type)
		case media.Opus:
			add("rtpmap:%d opus/48000/2", p.Type)
			add("fmtp:%d useinbandfec=1", p.Type)
		default:
			add("rtpmap:%d %v/%d", p.Type, codec, codec.ClockRate())
			if params := amrParams(p.Format); params != "" {
				add("fmtp:%d %s", p.Type, params)
			}
		}
	}
	add("ptime:%d", frameMillis*max(int(payloads[0].Format.Frames), 1))
	return m
}

// amrParams returns the fmtp parameters of an AMR format. For other codecs it returns "".
func amrParams(f media.Format) string {
	var params, modes []string
	if f.OctetAlign {
		params = append(params, "octet-align=1")
	}
	for mode := range 9 {
		if f.ModeSet&(1<<mode) != 0 {
			modes = append(modes, strconv.Itoa(mode))
		}
	}
	if modes != nil {
		params = append(params, "mode-set="+strings.Join(modes, ","))
	}
	return strings.Join(params, "; ")
}
