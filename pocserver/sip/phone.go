package sip

import (
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// The telephone events (RFC 4733) that press and release the talk button.
const (
	eventStar = 10
	eventHash = 11
)

// phoneRate is the sample rate at which we make a phone's beeps and measure its sound.
const phoneRate = 8000

// beep is a tone that tells a phone's user about the floor.
type beep struct {
	hz     float64
	length time.Duration
}

var (
	grantedBeep = beep{hz: 1400, length: 100 * time.Millisecond}
	queuedBeep  = beep{hz: 620, length: 100 * time.Millisecond}
	refusedBeep = beep{hz: 320, length: 400 * time.Millisecond}
)

// phone is the TBCP client for a peer that has none. Its user presses the talk
// button by dialling *, and releases it by dialling #. For a user who is set to
// voice, such as a radio gateway, sound presses the button and a pause releases it.
type phone struct {
	call    *call
	beeping atomic.Bool // the phone gets no speech meanwhile

	mu         sync.Mutex
	pressed    bool
	granted    bool // the latest press has been granted
	otherTalks bool
	lastEvent  telephoneEvent
	voice      voiceDetector
}

// telephoneEvent identifies one dialled digit, which comes as many packets with one timestamp.
type telephoneEvent struct {
	valid     bool
	code      byte
	timestamp uint32
}

func (ph *phone) pressesByVoice() bool {
	return ph.call.server.core.Directory().Users[ph.call.user].Keying == pocserver.KeyingVoice
}

// receive takes speech or a telephone event. The payload must not be empty.
func (ph *phone) receive(p *pocserver.Participant, packet media.Packet) {
	if packet.Format.Codec == 0 {
		ph.receiveEvent(p, packet)
		return
	}
	var leadIn []media.Packet
	if ph.pressesByVoice() {
		leadIn = ph.pressOnVoice(p, packet)
	}
	ph.mu.Lock()
	pressed := ph.pressed
	ph.mu.Unlock()
	if !pressed {
		return // a phone sends all the time
	}
	for _, earlier := range leadIn {
		p.RTP(earlier)
	}
	p.RTP(packet)
}

func (ph *phone) receiveEvent(p *pocserver.Participant, packet media.Packet) {
	event := telephoneEvent{valid: true, code: packet.Payload[0], timestamp: packet.Timestamp}
	ph.mu.Lock()
	repeated := event == ph.lastEvent
	ph.lastEvent = event
	ph.mu.Unlock()
	if !repeated {
		ph.dialled(p, event.code)
	}
}

func (ph *phone) dialled(p *pocserver.Participant, event byte) {
	if ph.pressesByVoice() {
		return
	}
	switch event {
	case eventStar:
		ph.press(p)
	case eventHash:
		ph.release(p)
	}
}

// pressOnVoice presses the talk button if speech starts with this packet, and returns the packets just before it.
func (ph *phone) pressOnVoice(p *pocserver.Participant, packet media.Packet) (leadIn []media.Packet) {
	ph.mu.Lock()
	leadIn, started := ph.voice.detect(packet, func() { ph.release(p) })
	likelyEcho := ph.otherTalks
	ph.mu.Unlock()
	if started && !likelyEcho {
		ph.press(p)
	}
	return leadIn
}

func (ph *phone) press(p *pocserver.Participant) {
	ph.mu.Lock()
	ph.pressed, ph.granted = true, false
	ph.mu.Unlock()
	p.TBCP(tbcp.Request{})
}

func (ph *phone) release(p *pocserver.Participant) {
	ph.mu.Lock()
	ph.pressed, ph.granted = false, false
	ph.mu.Unlock()
	p.TBCP(tbcp.Release{IgnoreSeq: true})
}

// floorMessage turns the floor's messages into beeps. It releases the talk
// button when the floor is refused or lost. It does not block.
func (ph *phone) floorMessage(m tbcp.Message) {
	p := ph.call.participant()
	ph.mu.Lock()
	defer ph.mu.Unlock()
	refused := false
	switch m.(type) {
	case tbcp.Granted:
		if ph.pressed && !ph.granted {
			ph.play(grantedBeep)
		}
		ph.granted, ph.otherTalks = true, false
	case tbcp.Idle, tbcp.Taken:
		ph.otherTalks = m.Subtype() == tbcp.SubtypeTaken
		refused = ph.granted // a press that has not been granted yet is still waiting
	case tbcp.QueueStatus:
		if ph.pressesByVoice() {
			refused = true // the sound will not wait for its turn
		} else {
			ph.play(queuedBeep)
		}
	case tbcp.Deny, tbcp.Revoke:
		refused = true
	}
	if refused && ph.pressed {
		ph.pressed = false
		ph.play(refusedBeep)
		ph.call.server.agent.Go(func() { p.TBCP(tbcp.Release{IgnoreSeq: true}) })
	}
}

// play starts a beep in place of whatever the phone would hear, unless one is playing already.
func (ph *phone) play(b beep) {
	if ph.pressesByVoice() {
		return // a radio gateway would put the beep on the air
	}
	c := ph.call
	audio := c.media.currentLines().speech()
	if audio == nil {
		return
	}
	if !ph.beeping.CompareAndSwap(false, true) {
		return
	}
	c.server.agent.Go(func() {
		defer ph.beeping.Store(false)
		packet := media.Packet{Format: audio.sends[0].Format, Burst: uint64(time.Now().UnixNano())}
		encoder, err := media.NewEncoder(packet.Format, phoneRate)
		if err != nil {
			return
		}
		defer encoder.Close()
		payloads := append(encoder.Encode(tone.Sine(b.hz, phoneRate, b.length)), encoder.Flush()...)
		for _, payload := range payloads {
			packet.Payload = payload
			c.media.sendSpeech(packet)
			time.Sleep(packet.Format.Duration(payload))
			packet = packet.Next()
		}
	})
}

// stop frees what the phone holds, when its leg ends.
func (ph *phone) stop() {
	ph.mu.Lock()
	defer ph.mu.Unlock()
	ph.voice.stop()
}

// infoSignal finds * or # in the body of an INFO, as the character or as the event's number.
var infoSignal = regexp.MustCompile(`(?i)^\s*(?:signal\s*=\s*)?(\*|#|10|11)(?:\s|$)`)

// info takes a dialled digit that a phone sends as SIP INFO.
func (c *call) info(in *ua.Incoming) {
	in.Reply(ua.Response(200))
	leg, p := c.media.currentLeg()
	if p == nil || !leg.isPhone() {
		return
	}
	match := infoSignal.FindSubmatch(in.Body)
	if match == nil {
		return
	}
	switch string(match[1]) {
	case "*", "10":
		leg.phone.dialled(p, eventStar)
	case "#", "11":
		leg.phone.dialled(p, eventHash)
	}
}
