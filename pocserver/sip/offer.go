package sip

import (
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// This file makes our offers, and reads the peer's answers to them.

// firstOffer returns the lines of a new call: speech and its floor. Over TLS it
// offers SRTP too, which the peer may leave out unless it is required.
func firstOffer(overTLS, requireSRTP bool) lines {
	audio := line{use: speech, sends: sdp.Offered(), receives: sdp.Offered(), remote: sdp.Audio(sdp.Offered())}
	if overTLS || requireSRTP {
		audio.srtpKey = newSRTPKey("1", sdp.Suite80, sdp.Crypto{})
	}
	if requireSRTP {
		audio.remote.Proto = "RTP/SAVP"
	}
	return lines{audio, floorLine(pocserver.SpeechFloor)}
}

func floorLine(name string) line {
	params := sdp.Floor{Queuing: true, Timestamps: true, MaxPriority: tbcp.PriorityPreemptive, StillAlive: true}
	return line{use: floorControl, floor: name, params: params, remote: params.Media()}
}

// streamLine returns a new line for a stream. It has SRTP if the speech line has.
func (ls lines) streamLine(stream pocserver.Stream) line {
	l := line{use: forwarded, label: "stream" + strconv.Itoa(stream.ID), stream: stream, remote: parseStreamMedia(stream.Media)}
	if audio := ls.speech(); audio != nil && audio.srtpKey.Suite != "" {
		l.srtpKey = newSRTPKey("1", sdp.Suite80, sdp.Crypto{})
		l.remote.Proto = audio.remote.Proto
	}
	return l
}

// withStreams returns an offer that changes these lines to carry a session's streams.
func (ls lines) withStreams(streams []pocserver.Stream) lines {
	next := slices.Clone(ls)
	for i := range next {
		if next[i].isObsolete(streams) {
			next[i].decline()
		}
	}
	add := func(l line) {
		// A new line takes the place of a declined one. But a line that this offer
		// removes must first go out with port 0, so its place is not free yet.
		at := slices.IndexFunc(next[:len(ls)], func(l line) bool { return l.use == declined })
		if at >= 0 && ls[at].use == declined {
			next[at] = l
		} else {
			next = append(next, l)
		}
	}
	for _, stream := range streams {
		if existing := next.stream(stream.ID); existing != nil {
			existing.stream = stream
		} else {
			add(next.streamLine(stream))
		}
		if stream.Floor != "" && next.floor(stream.Floor) == nil {
			add(floorLine(stream.Floor))
		}
	}
	if len(streams) > 0 {
		next.labelFloors()
	}
	return next
}

// isObsolete reports whether a line is for a stream, or for a stream's floor, that is no longer among streams.
func (l line) isObsolete(streams []pocserver.Stream) bool {
	switch {
	case l.use == forwarded:
		return !slices.ContainsFunc(streams, func(s pocserver.Stream) bool { return s.ID == l.stream.ID })
	case l.use == floorControl && l.floor != pocserver.SpeechFloor:
		return !slices.ContainsFunc(streams, func(s pocserver.Stream) bool { return s.Floor == l.floor })
	}
	return false
}

// labelFloors gives each media line a label, and lists in each floor the labels that it governs.
func (ls lines) labelFloors() {
	labels := make(map[string][]string) // by floor
	for i := range ls {
		l := &ls[i]
		if l.use != speech && l.use != forwarded {
			continue
		}
		if l.label == "" {
			l.label = "line" + strconv.Itoa(i)
		}
		floor := l.stream.Floor
		if l.use == speech {
			floor = pocserver.SpeechFloor
		}
		labels[floor] = append(labels[floor], l.label)
	}
	for i := range ls {
		l := &ls[i]
		if l.use != floorControl {
			continue
		}
		if l.params.ID == "" {
			l.params.ID = strconv.Itoa(100 + i)
		}
		l.params.Labels = labels[l.floor]
	}
}

// addsTo reports whether an offer has a stream or a floor that is not in use yet, or binds a stream to another floor.
func (ls lines) addsTo(current lines) bool {
	for i, l := range ls {
		if l.use == declined {
			continue
		}
		if i >= len(current) || current[i].use != l.use || current[i].stream.Floor != l.stream.Floor {
			return true
		}
	}
	return false
}

// readAnswer returns what is left of an offer of ours after the peer's answer.
func (ls lines) readAnswer(answer sdp.Description) lines {
	next, unmatched := slices.Clone(ls), slices.Clone(answer.Media)
	for i := range next {
		l := &next[i]
		// Lines are matched by kind and not by place, as simple phones leave out those that they do not know.
		at := slices.IndexFunc(unmatched, func(m sdp.Media) bool { return m.Kind == l.remote.Kind })
		if at < 0 {
			l.decline()
			continue
		}
		if accepted := l.takeAnswer(unmatched[at]); !accepted {
			l.decline()
		}
		unmatched = slices.Delete(unmatched, at, at+1)
	}
	return next
}

// takeAnswer updates a line that we offered from the peer's answer to it. It reports whether the line can be used.
func (l *line) takeAnswer(m sdp.Media) bool {
	if l.use == declined || !m.Open() {
		return false
	}
	if m.IsFloor() != (l.use == floorControl) {
		return false
	}
	if m.Crypto().Suite != l.srtpKey.Suite {
		if required := strings.Contains(strings.ToUpper(l.remote.Proto), "SAVP"); required {
			return false
		}
		l.srtpKey = sdp.Crypto{}
	}
	switch l.use {
	case floorControl:
		answered := m.Floor()
		answered.ID, answered.Labels = l.params.ID, l.params.Labels
		l.params = answered
	case speech:
		l.sends = m.Speech()
		if l.sends == nil {
			return false
		}
		// A peer may send with its own payload types or with ours.
		l.receives = append(m.Payloads(), sdp.Offered()...)
	}
	l.remote = m
	return true
}
