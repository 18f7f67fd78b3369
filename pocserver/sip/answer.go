package sip

import (
	"crypto/rand"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
)

// This file works out our answer to a peer's offer.

// readOffer returns the lines that a peer's offer would lead to from these.
func (ls lines) readOffer(offer sdp.Description, requireSRTP bool) lines {
	next := make(lines, len(offer.Media))
	for i, m := range offer.Media {
		var old line
		if i < len(ls) {
			old = ls[i]
		}
		l := line{remote: m, label: m.Get("label")}
		canBeSpeech := m.Kind == "audio" && next.speech() == nil && old.use != forwarded
		switch {
		case !m.Open():
			l.use = declined
		case m.IsFloor():
			l.use, l.params = floorControl, m.Floor()
		case !m.IsRTP():
			l.use = declined
		case requireSRTP && m.Crypto().Suite == "":
			l.use = declined
		case !canBeSpeech:
			l.use = forwarded
			l.stream = pocserver.Stream{ID: old.stream.ID, Media: formatStreamMedia(m)}
		case m.Speech() == nil: // none of its codecs is usable
			l.use = declined
		default:
			l.use = speech
			l.sends, l.receives = m.Speech(), m.Payloads()
		}
		if l.use == old.use {
			l.port, l.floor = old.port, old.floor
		}
		if crypto := m.Crypto(); crypto.Suite != "" && l.use != declined {
			l.srtpKey = newSRTPKey(crypto.Tag, crypto.Suite, old.srtpKey)
		}
		next[i] = l
	}
	next.bindFloors()
	return next
}

// bindFloors gives each floor a name, and ties each forwarded line to its floor.
func (ls lines) bindFloors() {
	speechFloor := ls.floor(pocserver.SpeechFloor)
	if l := ls.speech(); l != nil {
		speechFloor = ls.floorOver(*l)
	}
	for i := range ls {
		l := &ls[i]
		if l.use != floorControl {
			continue
		}
		if l == speechFloor {
			l.floor = pocserver.SpeechFloor
		} else if l.floor == "" || l.floor == pocserver.SpeechFloor {
			l.floor = rand.Text() // the session may give it another name
		}
	}
	for i, l := range ls {
		if l.use != forwarded {
			continue
		}
		if floor := ls.floorOver(l); floor != nil {
			ls[i].stream.Floor = floor.floor
		}
	}
}

// floorOver returns the floor that governs a media line, or nil. A floor that
// lists no media governs all media that no other floor lists.
func (ls lines) floorOver(media line) *line {
	listing := ls.find(func(l line) bool { return l.use == floorControl && slices.Contains(l.params.Labels, media.label) })
	if listing != nil {
		return listing
	}
	return ls.find(func(l line) bool { return l.use == floorControl && len(l.params.Labels) == 0 })
}

// applyAgreed cuts the lines down to what the session granted of their terms.
// agreed.Streams has one entry for each forwarded line, in the same order.
func (ls lines) applyAgreed(agreed pocserver.Terms) {
	floorNames := make(map[string]string) // the session's name for each of ours
	remaining := agreed.Streams
	for i := range ls {
		l := &ls[i]
		if l.use != forwarded {
			continue
		}
		var stream pocserver.Stream
		if len(remaining) > 0 {
			stream, remaining = remaining[0], remaining[1:]
		}
		if stream.ID == 0 {
			l.decline()
			continue
		}
		floorNames[l.stream.Floor] = stream.Floor
		l.stream = stream
	}
	for i := range ls {
		l := &ls[i]
		if l.use != floorControl {
			continue
		}
		if name := floorNames[l.floor]; name != "" {
			l.floor = name
		}
		l.params.MaxPriority = min(l.params.MaxPriority, agreed.MaxPriority)
		l.params.Timestamps = l.params.Timestamps && l.params.Queuing
	}
}
