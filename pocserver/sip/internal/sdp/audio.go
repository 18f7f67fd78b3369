package sdp

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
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

// Payloads returns the line's payloads that we know, in its order. They may not all be usable.
func (m Media) Payloads() (payloads []Payload) {
	for _, format := range m.Formats {
		number, err := strconv.ParseUint(format, 10, 7)
		name, rate, _ := strings.Cut(cmp.Or(m.ForFormat("rtpmap", format), map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}[format]), "/")
		rate, channels, _ := strings.Cut(rate, "/")
		p := Payload{Type: uint8(number), Format: media.Format{Codec: media.CodecNamed(name)}}
		p.Rate, _ = strconv.Atoi(rate)
		switch codec := p.Format.Codec; {
		case err != nil:
		case strings.EqualFold(name, "telephone-event"):
			payloads = append(payloads, p)
		case codec == 0 || p.Rate != int(codec.ClockRate()) || codec != media.Opus && channels != "" && channels != "1":
		case codec != media.AMR && codec != media.AMRWB || m.readAMR(format, &p.Format):
			payloads = append(payloads, p)
		}
	}
	return payloads
}

// readAMR reports false for options of RFC 4867 that we lack.
func (m Media) readAMR(format string, f *media.Format) bool {
	params := header.ParseParams(m.ForFormat("fmtp", format), ';')
	f.OctetAlign = params["octet-align"] == "1"
	for mode := range strings.SplitSeq(params["mode-set"], ",") {
		if n, err := strconv.ParseUint(strings.TrimSpace(mode), 10, 4); err == nil {
			f.ModeSet |= 1 << n
		}
	}
	ptime, _ := strconv.Atoi(m.Get("ptime"))
	if limit, err := strconv.Atoi(m.Get("maxptime")); err == nil {
		ptime = min(ptime, limit)
	}
	if ptime >= 40 {
		f.Frames = uint8(min(ptime/20, 10))
	}
	return params["crc"] != "1" && params["robust-sorting"] != "1" && !params.Has("interleaving")
}

// Speech returns the payload to send with: the first that is usable. With it
// comes the line's best payload for telephone events, if it has one. A peer gets
// one codec for the whole call, as many cannot follow a change.
func (m Media) Speech() (chosen []Payload) {
	payloads := m.Payloads()
	for _, p := range payloads {
		if p.Format.Codec.Usable() && chosen == nil {
			chosen = []Payload{p}
		}
	}
	for _, p := range payloads {
		if p.Format.Codec == 0 && chosen != nil && (len(chosen) == 1 || p.Rate == chosen[0].Rate) {
			chosen = []Payload{chosen[0], p}
		}
	}
	return chosen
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
	add("ptime:%d", 20*max(int(payloads[0].Format.Frames), 1))
	return m
}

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
