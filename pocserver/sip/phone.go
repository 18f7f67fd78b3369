package sip

import (
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/internal/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	eventStar, eventHash = 10, 11 // RFC 4733
	// voiceLevel, about -36 dBFS, is above line noise and below quiet speech.
	voiceLevel = 0.015
	// voiceHang is the pause that ends a burst: longer than those between words.
	voiceHang = 700 * time.Millisecond
	// voiceLead is how many packets from before the level was reached go out
	// too, as a word starts softly.
	voiceLead = 2
)

// phone is the TBCP client for a peer that has none. It keys by DTMF, * to talk
// and # to stop, or by voice.
type phone struct {
	leg     *leg
	beeping atomic.Int32

	mu        sync.Mutex
	keyed     bool
	told      bool // of this press's grant
	taken     bool
	stopped   bool
	lastEvent [2]uint32 // one key press comes as many packets with one timestamp
	decoder   *media.Decoder
	format    media.Format
	lead      []media.Packet
	voice     *time.Timer // runs while there is voice
}

func (ph *phone) byVoice() bool {
	c := ph.leg.call
	return c.server.core.Directory().Users[c.user].Keying == pocserver.KeyingVoice
}

func (ph *phone) receive(p *pocserver.Participant, packet media.Packet) {
	if packet.Format.Codec == 0 {
		ph.mu.Lock()
		event := [2]uint32{uint32(packet.Payload[0]) + 1, packet.Timestamp}
		repeat := event == ph.lastEvent
		ph.lastEvent = event
		ph.mu.Unlock()
		if !repeat {
			ph.dial(p, packet.Payload[0])
		}
		return
	}
	lead, press := []media.Packet(nil), false
	if ph.byVoice() {
		lead, press = ph.detectVoice(p, packet)
	}
	if press {
		ph.key(p, true)
	}
	ph.mu.Lock()
	keyed := ph.keyed
	ph.mu.Unlock()
	if keyed { // a phone sends all the time
		for _, packet := range append(lead, packet) {
			p.RTP(packet)
		}
	}
}

func (ph *phone) dial(p *pocserver.Participant, event byte) {
	if !ph.byVoice() && (event == eventStar || event == eventHash) {
		ph.key(p, event == eventStar)
	}
}

func (ph *phone) key(p *pocserver.Participant, down bool) {
	ph.mu.Lock()
	ph.keyed, ph.told = down, false
	ph.mu.Unlock()
	if down {
		p.TBCP(tbcp.Request{})
	} else {
		p.TBCP(tbcp.Release{IgnoreSeq: true})
	}
}

// detectVoice reports the start of speech, with what came just before it.
func (ph *phone) detectVoice(p *pocserver.Participant, packet media.Packet) (lead []media.Packet, start bool) {
	ph.mu.Lock()
	defer ph.mu.Unlock()
	if ph.format != packet.Format && !ph.stopped {
		ph.closeDecoder()
		ph.format = packet.Format
		ph.decoder, _ = media.NewDecoder(packet.Format, 8000) // without one there is never any voice
	}
	if ph.decoder == nil {
		return nil, false
	}
	pcm, _ := ph.decoder.Decode(packet.Payload)
	lead, ph.lead = ph.lead, append(slices.Clone(ph.lead[max(len(ph.lead)+1-voiceLead, 0):]), packet)
	if tone.RMS(pcm) < voiceLevel {
		return nil, false
	}
	if ph.voice != nil && ph.voice.Stop() {
		ph.voice.Reset(voiceHang)
		return nil, false
	}
	ph.voice = time.AfterFunc(voiceHang, func() { ph.key(p, false) })
	// Sound that starts while someone else talks is likely to be their echo.
	return lead, !ph.taken
}

// floorSays turns the floor's messages into tones. A gateway keyed by voice gets none, as it would put them on the air.
func (ph *phone) floorSays(m tbcp.Message) {
	p := ph.leg.call.participant()
	ph.mu.Lock()
	defer ph.mu.Unlock()
	was, told := ph.keyed, ph.told
	switch m.(type) {
	case tbcp.Granted:
		if ph.taken, ph.told = false, true; was && !told {
			ph.beep(1400, 100*time.Millisecond)
		}
	case tbcp.Idle, tbcp.Taken:
		ph.taken, ph.keyed = m.Subtype() == tbcp.SubtypeTaken, was && !told
	case tbcp.QueueStatus:
		if !ph.byVoice() {
			ph.beep(620, 100*time.Millisecond)
			return
		}
		ph.keyed = false
	case tbcp.Deny, tbcp.Revoke:
		ph.keyed = false
	}
	if was && !ph.keyed {
		ph.beep(320, 400*time.Millisecond)
		ph.leg.call.server.agent.Go(func() { p.TBCP(tbcp.Release{IgnoreSeq: true}) })
	}
}

// beep plays a tone in place of whatever the phone would hear.
func (ph *phone) beep(hz float64, length time.Duration) {
	c := ph.leg.call
	audio := c.currentLines().speech()
	if audio == nil || ph.byVoice() || !ph.beeping.CompareAndSwap(0, 1) {
		return
	}
	c.server.agent.Go(func() {
		defer ph.beeping.Store(0)
		packet := media.Packet{Format: audio.sends[0].Format, Burst: uint64(time.Now().UnixNano())}
		encoder, err := media.NewEncoder(packet.Format, 8000)
		if err != nil {
			return
		}
		defer encoder.Close()
		for _, packet.Payload = range append(encoder.Encode(tone.Sine(hz, 8000, length)), encoder.Flush()...) {
			c.sendSpeech(packet)
			time.Sleep(packet.Format.Duration(packet.Payload))
			packet = packet.Next()
		}
	})
}

func (ph *phone) stop() {
	ph.mu.Lock()
	defer ph.mu.Unlock()
	if ph.stopped = true; ph.voice != nil {
		ph.voice.Stop()
	}
	ph.closeDecoder()
}

func (ph *phone) closeDecoder() {
	if ph.decoder != nil {
		ph.decoder.Close()
		ph.decoder = nil
	}
}

var infoSignal = regexp.MustCompile(`(?i)^\s*(?:signal\s*=\s*)?(\*|#|10|11)(?:\s|$)`)

// info takes a key press sent as SIP INFO.
func (c *call) info(in *ua.Incoming) {
	in.Reply(ua.Response(200))
	l, p := c.currentLeg(), c.participant()
	if match := infoSignal.FindSubmatch(in.Body); match != nil && l != nil && p != nil && l.isPhone() {
		l.phone.dial(p, map[string]byte{"*": eventStar, "10": eventStar, "#": eventHash, "11": eventHash}[string(match[1])])
	}
}
