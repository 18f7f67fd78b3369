package sip

import (
	"crypto/rand"
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// lineUse says what an m= line is used for.
type lineUse uint8

const (
	declined     lineUse = iota // nothing; the line only keeps its place, with port 0
	speech                      // the session's speech; at most one line
	floorControl                // TBCP for one floor
	forwarded                   // other RTP, such as video, which is passed on unchanged
)

// line is one m= line of a dialog's SDP.
type line struct {
	use lineUse
	// remote is the line as the peer wrote it. Until the peer has seen the line, it is as we wrote it.
	remote  sdp.Media
	label   string
	port    *port.Port
	srtpKey sdp.Crypto // ours; zero without SRTP

	// For speech.
	sends    []sdp.Payload // speech goes out in the first of these
	receives []sdp.Payload
	// For floorControl.
	floor  string // the session's name for the floor
	params sdp.Floor
	// For forwarded.
	stream pocserver.Stream
}

// decline stops using a line.
func (l *line) decline() { *l = line{remote: l.remote} }

// lines are all the m= lines of one offer and its answer. Once they are in use
// they are never changed, only replaced whole.
type lines []line

// find returns the first line that matches, or nil.
func (ls lines) find(match func(line) bool) *line {
	if at := slices.IndexFunc(ls, match); at >= 0 {
		return &ls[at]
	}
	return nil
}

func (ls lines) speech() *line {
	return ls.find(func(l line) bool { return l.use == speech })
}

func (ls lines) floor(name string) *line {
	return ls.find(func(l line) bool { return l.use == floorControl && l.floor == name })
}

func (ls lines) stream(id int) *line {
	return ls.find(func(l line) bool { return l.use == forwarded && l.stream.ID == id })
}

func (ls lines) withPort(p *port.Port) *line {
	if p == nil {
		return nil
	}
	return ls.find(func(l line) bool { return l.port == p })
}

func (ls lines) hasSpeechAndFloor() bool {
	return ls.speech() != nil && ls.floor(pocserver.SpeechFloor) != nil
}

// hasUnusableAudio reports whether the peer offers audio that we have had to decline.
func (ls lines) hasUnusableAudio() bool {
	return slices.ContainsFunc(ls, func(l line) bool { return l.use == declined && l.remote.Kind == "audio" && l.remote.Open() })
}

// closePortsExcept closes the ports of these lines, apart from those that kept also has.
func (ls lines) closePortsExcept(kept lines) {
	for _, l := range ls {
		if l.port != nil && kept.withPort(l.port) == nil {
			l.port.Close()
		}
	}
}

// terms returns what the lines ask of a session.
func (ls lines) terms() pocserver.Terms {
	terms := pocserver.Terms{Queuing: true, MaxPriority: tbcp.PriorityNormal} // for a phone, which has no TBCP
	floor := ls.floor(pocserver.SpeechFloor)
	if floor == nil {
		floor = ls.find(func(l line) bool { return l.use == floorControl })
	}
	if floor != nil {
		terms.Queuing = floor.params.Queuing
		terms.Timestamps = floor.params.Timestamps
		terms.MaxPriority = floor.params.MaxPriority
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

// description returns our SDP for the lines, whose ports must be open.
// granted says that the peer has been granted the speech floor, and has not been told yet.
func (ls lines) description(session pocserver.Session, granted bool) (d sdp.Description) {
	if session.QoEMandatory {
		d.Attributes = sdp.Attributes{"poc-qoe:" + string(session.QoE) + " mandatory"}
	} else if session.QoE != "" && session.QoE != pocserver.QoEBasic {
		d.Attributes = sdp.Attributes{"poc-qoe:" + string(session.QoE)}
	}
	for _, l := range ls {
		d.Media = append(d.Media, l.local(granted))
	}
	return d
}

// local returns the line as we write it.
func (l line) local(granted bool) sdp.Media {
	var m sdp.Media
	switch l.use {
	case declined:
		return l.remote.Declined()
	case speech:
		m = sdp.Audio(l.sends)
	case forwarded:
		m = parseStreamMedia(l.stream.Media)
	case floorControl:
		params := l.params
		peerTakesGrant := params.Granted
		params.Granted = peerTakesGrant && granted && l.floor == pocserver.SpeechFloor
		m = params.Media()
	}
	m.Addr, m.Proto = l.port.Addr(), l.remote.Proto
	if l.label != "" {
		m.Attributes = append(m.Attributes, "label:"+l.label)
	}
	if l.srtpKey.Suite != "" {
		m.Attributes = append(m.Attributes, l.srtpKey.Attribute())
	}
	switch l.remote.Direction() {
	case "sendonly":
		m.Attributes = append(m.Attributes, "recvonly")
	case "recvonly":
		m.Attributes = append(m.Attributes, "sendonly")
	case "inactive":
		m.Attributes = append(m.Attributes, "inactive")
	}
	return m
}

// newSRTPKey returns our key for a line. The old key stays while the tag and the suite do.
func newSRTPKey(tag, suite string, old sdp.Crypto) sdp.Crypto {
	if old.Tag == tag && old.Suite == suite {
		return old
	}
	crypto := sdp.Crypto{Tag: tag, Suite: suite}
	rand.Read(crypto.Key[:])
	return crypto
}

// formatStreamMedia writes what a forwarded line carries as the text of
// pocserver.Stream.Media: its kind, its formats, and then one attribute on each line.
func formatStreamMedia(m sdp.Media) string {
	text := []string{m.Kind, strings.Join(m.Formats, " ")}
	for _, format := range m.Formats {
		for _, name := range []string{"rtpmap", "fmtp"} {
			if value := m.ForFormat(name, format); value != "" {
				text = append(text, name+":"+format+" "+value)
			}
		}
	}
	return strings.Join(text, "\n")
}

// parseStreamMedia reads what formatStreamMedia wrote.
func parseStreamMedia(media string) sdp.Media {
	text := strings.Split(media, "\n")
	return sdp.Media{Kind: text[0], Proto: "RTP/AVP", Formats: strings.Fields(text[1]), Attributes: text[2:]}
}
