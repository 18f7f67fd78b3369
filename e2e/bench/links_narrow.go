//go:build linux

package main

const narrowKbps = 32

// linksNarrow has a member talk, and another listen, through a link that is narrower than ordinary speech.
// Each direction gets a new server and new pages, so that the figure includes the time that they take to adapt.
func (b *bench) linksNarrow(t *scope) {
	speech := synthesiseSpeech(t)
	for direction := range 2 {
		t.round(func(t *scope) {
			member, dispatcher := b.serveLinks(t, 1).callFarMember()
			conditions := b.links.cellular(direction, 0)
			conditions.Kbps = narrowKbps
			member.link.Set(conditions)
			b.watchRelay(t, "links-narrow", member.link)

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
		})
	}
}
