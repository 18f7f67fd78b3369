//go:build linux

package main

import "github.com/talkburst/talkburst/e2e/internal/rig"

const narrowKbps = 32

// linksNarrow has a member talk, and another listen, through a link that is narrower than ordinary speech.
// Each burst gets a new server and new pages, so that the figure includes the time that they take to adapt.
func (b *bench) linksNarrow(t *scope) {
	speech := synthesiseSpeech(t)
	for round := range b.rounds {
		for direction := range 2 {
			t.round(func(t *scope) { b.narrowInCall(t, speech, round, direction) })
		}
		t.round(func(t *scope) { b.narrowAtCallStart(t, speech, round) })
	}
}

// narrowInCall caps the link of a call that has been set up, just before its first burst.
func (b *bench) narrowInCall(t *scope, speech []byte, round, direction int) {
	member, dispatcher := b.serveLinks(t, 1).callFarMember()
	member.awaitSpareSlot()
	b.narrow(t, member.link, round)

	c := bothDirections(member, dispatcher)[direction]
	figure := "32 kbit/s, " + c.name + ", "
	first := c.speak(speech, b.links.speech, throughTalkburst)[0]
	b.add("link_narrow_concealed_"+c.name+"_pct", first.concealedPercent())
	b.add(figure+"payload received, kbit/s", kilobitsPerSecond(first.Bytes, b.links.speech))
	second := c.sayTones(1, tonesInBurst, false).fates(throughTalkburst)
	b.add(figure+"tones heard in the next burst, %", heardPercent(second))
	if heardPercent(second) >= 50 {
		b.addDelay(figure+"mouth to ear in the next burst, ms", second)
	}
}

// narrowAtCallStart has the member talk the moment that a call comes, while its set-up still fills the link.
func (b *bench) narrowAtCallStart(t *scope, speech []byte, round int) {
	p := b.serveLinks(t, 1)
	g := p.fleet.Groups[0]
	member := p.openStation(g, g.Members[0], rig.NewLink(t))
	b.narrow(t, member.link, round)
	up := bothDirections(member, p.openStation(g, g.Dispatcher, nil))[0]
	first := up.speak(speech, b.links.speech, throughTalkburst)[0]
	b.add("32 kbit/s, up, concealed in a burst that starts with its call, %", first.concealedPercent())
}

func (b *bench) narrow(t *scope, link *rig.Link, round int) {
	conditions := b.links.cellular(round, 0)
	conditions.Kbps = narrowKbps
	link.Set(conditions)
	b.watchRelay(t, "links-narrow", link)
}

// awaitSpareSlot waits for the last step in setting up a call, in which the page answers the offer of another slot.
func (s station) awaitSpareSlot() {
	s.await(`rig.connections.at(-1).getTransceivers().length > 1 && rig.connections.at(-1).signalingState === 'stable'`)
}
