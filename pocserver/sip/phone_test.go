package sip

import (
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

func TestPhoneKeysByDTMF(t *testing.T) {
	for name, dial := range map[string]func(d *dialog, event byte){
		"RFC 4733": func(d *dialog, event byte) {
			for at, i := uint32(d.audio.seq)*160, 0; i < 3; i++ {
				d.audio.sendRTP(101, at, []byte{event, 0x8a, 0, 160})
			}
		},
		"INFO": func(d *dialog, event byte) {
			d.request("INFO", "Signal="+map[byte]string{eventStar: "*", eventHash: "#"}[event]+"\r\nDuration=160").is(200)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			ann, p := w.peer("ann").call("yard"), w.peer("bob")
			phone := p.call("yard", p.phoneSDP())
			phone.audio.speak(900)
			ann.say(500)
			phone.audio.hears(500)

			dial(phone, eventStar)
			await[tbcp.Taken](ann.tbcp)
			w.until("the permit tone is heard", func() bool { return phone.audio.heard(1400) > 0 })
			phone.audio.speak(700)
			ann.audio.hears(700, 900)
			dial(phone, eventHash)
			await[tbcp.Idle](ann.tbcp)
		})
	}
}

func TestGatewayKeysByVoice(t *testing.T) {
	w := newWorld(t, func(_ *Config, _ *pocserver.Settings, d *pocserver.Directory) {
		d.Users["bob"] = pocserver.User{Name: "bob", Keying: pocserver.KeyingVoice}
	})
	ann, p := w.peer("ann").call("yard"), w.peer("bob")
	gateway := p.call("yard", p.phoneSDP())
	gateway.audio.speak(0)
	ann.say(500)
	gateway.audio.hears(500)

	gateway.audio.speak(700)
	await[tbcp.Taken](ann.tbcp)
	ann.audio.hears(700)
	await[tbcp.Idle](ann.tbcp)
	gateway.audio.hears(500, 1400)
}
