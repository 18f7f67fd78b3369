package sip

import (
	"cmp"
	"crypto/rand"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

type use uint8

const (
	declined use = iota
	speech
	floorControl
	forwarded
)

// line is one m= line of a dialog, and what it is used for.
type line struct {
	use    use
	theirs sdp.Media // or, until they have seen the line, ours
	label  string
	port   *port.Port
	key    sdp.Crypto

	sends, receives []sdp.Payload    // speech
	floor           string           // floorControl: the session's name for it
	params          sdp.Floor        // floorControl
	stream          pocserver.Stream // relayed
}

// lines is the outcome of one offer and answer. It is replaced whole, never changed.
type lines []line

func (ls lines) find(match func(line) bool) *line {
	if at := slices.IndexFunc(ls, match); at >= 0 {
		return &ls[at]
	}
	return nil
}

func (ls lines) speech() *line { return ls.find(func(l line) bool { return l.use == speech }) }

func (ls lines) floor(name string) *line {
	return ls.find(func(l line) bool { return l.use == floorControl && l.floor == name })
}

func (ls lines) stream(id int) *line {
	return ls.find(func(l line) bool { return l.use == forwarded && l.stream.ID == id })
}

// readOffer returns the lines that a peer's offer would lead to from these.
func (ls lines) readOffer(offer sdp.Description, requireSRTP bool) lines {
	next := make(lines, len(offer.Media))
	for i, m := range offer.Media {
		var old line
		if i < len(ls) {
			old = ls[i]
		}
		l := line{theirs: m, label: m.Get("label")}
		switch {
		case !m.Open():
		case m.IsFloor():
			l.use, l.params = floorControl, m.Floor()
		case !m.IsRTP() || requireSRTP && m.Crypto().Suite == "":
		case m.Kind != "audio" || next.speech() != nil || old.use == forwarded:
			l.use, l.stream = forwarded, pocserver.Stream{ID: old.stream.ID, Media: describe(m)}
		case m.Speech() != nil:
			l.use, l.sends, l.receives = speech, m.Speech(), m.Payloads()
		}
		if l.use == old.use {
			l.port, l.floor = old.port, old.floor
		}
		if theirs := m.Crypto(); theirs.Suite != "" && l.use != declined {
			l.key = newSRTPKey(theirs.Tag, theirs.Suite, old.key)
		}
		next[i] = l
	}
	next.bindFloors()
	return next
}

func newSRTPKey(tag, suite string, old sdp.Crypto) sdp.Crypto {
	key := sdp.Crypto{Tag: tag, Suite: suite, Key: old.Key}
	if old.Suite != suite || old.Tag != tag {
		rand.Read(key.Key[:])
	}
	return key
}

// bindFloors names the floors, and ties the media to them. A floor that lists
// no media governs all that no other floor lists.
func (ls lines) bindFloors() {
	floorOf := func(media line) *line {
		return cmp.Or(
			ls.find(func(l line) bool { return l.use == floorControl && slices.Contains(l.params.Labels, media.label) }),
			ls.find(func(l line) bool { return l.use == floorControl && len(l.params.Labels) == 0 }))
	}
	speechFloor := ls.floor(pocserver.SpeechFloor)
	if l := ls.speech(); l != nil {
		speechFloor = floorOf(*l)
	}
	for i := range ls {
		switch l := &ls[i]; {
		case l == speechFloor:
			l.floor = pocserver.SpeechFloor
		case l.use == floorControl && (l.floor == "" || l.floor == pocserver.SpeechFloor):
			l.floor = rand.Text()
		}
	}
	for i, l := range ls {
		if floor := floorOf(l); l.use == forwarded && floor != nil {
			ls[i].stream.Floor = floor.floor
		}
	}
}

// terms returns what the lines ask of a session.
func (ls lines) terms() pocserver.Terms {
	terms := pocserver.Terms{Queuing: true, MaxPriority: tbcp.PriorityNormal} // of a phone with no TBCP
	if floor := cmp.Or(ls.floor(pocserver.SpeechFloor), ls.find(func(l line) bool { return l.use == floorControl })); floor != nil {
		terms.Queuing, terms.Timestamps, terms.MaxPriority = floor.params.Queuing, floor.params.Timestamps, floor.params.MaxPriority
	}
	for _, l := range ls {
		switch l.use {
		case speech:
			terms.Formats = []media.Format{l.sends[0].Format}
		case forwarded:
			terms.Streams = append(terms.Streams, l.stream)
		}
	}
	return terms
}

// settle applies what the session made of the lines' terms.
func (ls lines) applyAgreed(agreed pocserver.Terms) {
	streams, names := agreed.Streams, make(map[string]string)
	for i, l := range ls {
		if l.use != forwarded {
			continue
		}
		if len(streams) == 0 || streams[0].ID == 0 {
			ls[i] = line{theirs: l.theirs}
		} else {
			ls[i].stream, names[l.stream.Floor] = streams[0], streams[0].Floor
		}
		streams = streams[min(len(streams), 1):]
	}
	for i, l := range ls {
		if l.use == floorControl {
			ls[i].floor = cmp.Or(names[l.floor], l.floor)
			ls[i].params.MaxPriority = min(l.params.MaxPriority, agreed.MaxPriority)
			ls[i].params.Timestamps = l.params.Timestamps && l.params.Queuing
		}
	}
}
