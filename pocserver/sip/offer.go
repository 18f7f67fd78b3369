package sip

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// firstOffer returns the lines of a new call: speech and its floor.
func firstOffer(srtp, required bool) lines {
	audio := line{use: speech, sends: sdp.Offered(), receives: sdp.Offered(), theirs: sdp.Audio(sdp.Offered())}
	if srtp || required {
		audio.key = newSRTPKey("1", sdp.Suite80, sdp.Crypto{})
	}
	if required {
		audio.theirs.Proto = "RTP/SAVP"
	}
	return lines{audio, floorLine(pocserver.SpeechFloor)}
}

func floorLine(name string) line {
	params := sdp.Floor{Queuing: true, Timestamps: true, MaxPriority: tbcp.PriorityPreemptive, StillAlive: true}
	return line{use: floorControl, floor: name, params: params, theirs: params.Media()}
}

// withStreams returns an offer that brings these lines up to a session's streams.
func (ls lines) withStreams(streams []pocserver.Stream) lines {
	next := slices.Clone(ls)
	for i, l := range next {
		if l.use == forwarded && !slices.ContainsFunc(streams, func(st pocserver.Stream) bool { return st.ID == l.stream.ID }) ||
			l.use == floorControl && l.floor != pocserver.SpeechFloor && !slices.ContainsFunc(streams, func(st pocserver.Stream) bool { return st.Floor == l.floor }) {
			next[i] = line{theirs: l.theirs}
		}
	}
	add := func(l line) {
		// A line that is just being removed must go out with port 0 before its place is used again.
		if at := slices.IndexFunc(next[:len(ls)], func(l line) bool { return l.use == declined }); at >= 0 && ls[at].use == declined {
			next[at] = l
		} else {
			next = append(next, l)
		}
	}
	for _, st := range streams {
		if next.stream(st.ID) == nil {
			l := line{use: forwarded, label: "stream" + strconv.Itoa(st.ID), stream: st, theirs: mediaOf(st.Media)}
			if audio := next.speech(); audio != nil && audio.key.Suite != "" {
				l.key, l.theirs.Proto = newSRTPKey("1", sdp.Suite80, sdp.Crypto{}), audio.theirs.Proto
			}
			add(l)
		}
		if next.stream(st.ID).stream = st; st.Floor != "" && next.floor(st.Floor) == nil {
			add(floorLine(st.Floor))
		}
	}
	if len(streams) > 0 {
		next.labelFloors()
	}
	return next
}

// labelFloors spells out which media each floor governs.
func (ls lines) labelFloors() {
	bound := make(map[string][]string)
	for i := range ls {
		if l := &ls[i]; l.use == speech || l.use == forwarded {
			l.label = cmp.Or(l.label, "line"+strconv.Itoa(i))
			floor := map[use]string{speech: pocserver.SpeechFloor, forwarded: l.stream.Floor}[l.use]
			bound[floor] = append(bound[floor], l.label)
		}
	}
	for i := range ls {
		if l := &ls[i]; l.use == floorControl {
			l.params.ID, l.params.Labels = cmp.Or(l.params.ID, strconv.Itoa(100+i)), bound[l.floor]
		}
	}
}

// readAnswer returns what is left of an offer of ours after the peer's answer.
func (ls lines) readAnswer(answer sdp.Description) lines {
	next, unused := slices.Clone(ls), slices.Clone(answer.Media)
	for i := range next {
		l := &next[i]
		// By kind rather than by place, as simple phones leave out lines that they do not know.
		at := slices.IndexFunc(unused, func(m sdp.Media) bool { return m.Kind == l.theirs.Kind })
		if at < 0 || !l.takeAnswer(unused[at]) {
			*l = line{theirs: l.theirs}
		}
		if at >= 0 {
			unused = slices.Delete(unused, at, at+1)
		}
	}
	return next
}

func (l *line) takeAnswer(m sdp.Media) bool {
	if m.Crypto().Suite != l.key.Suite {
		if strings.Contains(strings.ToUpper(l.theirs.Proto), "SAVP") {
			return false
		}
		l.key = sdp.Crypto{}
	}
	switch {
	case l.use == declined || !m.Open() || (l.use == floorControl) != m.IsFloor():
		return false
	case l.use == floorControl:
		answered := m.Floor()
		answered.ID, answered.Labels = l.params.ID, l.params.Labels
		l.params = answered
	case l.use == speech:
		if l.sends = m.Speech(); l.sends == nil {
			return false
		}
		l.receives = append(m.Payloads(), sdp.Offered()...)
	}
	m.Proto, l.theirs = l.theirs.Proto, m
	return true
}

// description returns our side of the lines, whose ports must be open.
func (ls lines) description(session pocserver.Session, granted bool) (d sdp.Description) {
	if session.QoEMandatory {
		d.Attributes = sdp.Attributes{"poc-qoe:" + string(session.QoE) + " mandatory"}
	} else if session.QoE != "" && session.QoE != pocserver.QoEBasic {
		d.Attributes = sdp.Attributes{"poc-qoe:" + string(session.QoE)}
	}
	for _, l := range ls {
		var m sdp.Media
		switch l.use {
		case declined:
			d.Media = append(d.Media, l.theirs.Declined())
			continue
		case speech:
			m = sdp.Audio(l.sends)
		case forwarded:
			m = mediaOf(l.stream.Media)
		case floorControl:
			l.params.Granted = l.params.Granted && granted && l.floor == pocserver.SpeechFloor
			m = l.params.Media()
		}
		m.Addr, m.Proto = l.port.Addr(), l.theirs.Proto
		m.Attributes = append(m.Attributes, l.attributes()...)
		d.Media = append(d.Media, m)
	}
	return d
}

func (l line) attributes() (attributes []string) {
	if l.label != "" {
		attributes = append(attributes, "label:"+l.label)
	}
	if l.key.Suite != "" {
		attributes = append(attributes, l.key.Attribute())
	}
	if mirror, ok := map[string]string{"sendonly": "recvonly", "recvonly": "sendonly", "inactive": "inactive"}[l.theirs.Direction()]; ok {
		attributes = append(attributes, mirror)
	}
	return attributes
}

// describe puts what a relayed line carries into the text of pocserver.Stream.Media.
func describe(m sdp.Media) string {
	text := []string{m.Kind, strings.Join(m.Formats, " ")}
	for _, format := range m.Formats {
		for _, name := range []string{"rtpmap", "fmtp"} {
			if value := m.Of(name, format); value != "" {
				text = append(text, name+":"+format+" "+value)
			}
		}
	}
	return strings.Join(text, "\n")
}

func mediaOf(description string) sdp.Media {
	text := strings.Split(description, "\n")
	return sdp.Media{Kind: text[0], Proto: "RTP/AVP", Formats: strings.Fields(text[1]), Attributes: text[2:]}
}
