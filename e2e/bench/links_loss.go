//go:build linux

package main

import (
	"fmt"
	"time"
)

const (
	lossyShare = 0.15
	// A timed press is as short as an acknowledgement. Mouth to ear is taken in longer bursts.
	tonesInPress, tonesInBurst = 4, 20
	burstsEachWay              = 2 // in a round
	// leastConcealed stands in for a direct call's percentage that is lower, so that a ratio is finite.
	leastConcealed = 0.1
)

// comparedWays are the ways by which sound crosses the link in links-loss, with their names in the report.
var comparedWays = []struct{ id, name string }{{throughTalkburst, "Talkburst"}, {directCall, "direct call"}}

// route is a direction and a way.
type route struct{ direction, way string }

// lossResults gathers the rounds of links-loss. Its keys are of all the rounds together.
type lossResults struct {
	speech           map[route]played
	bursts           map[route][][]fate
	presses          map[string][][]fate // by way
	permits, answers []float64           // milliseconds
}

// linksLoss has a member talk and listen through fades, beside a direct call through the same fades.
func (b *bench) linksLoss(t *scope) {
	speech := synthesiseSpeech(t)
	all := &lossResults{speech: make(map[route]played), bursts: make(map[route][][]fate), presses: make(map[string][][]fate)}
	for round := range b.rounds {
		t.round(func(t *scope) { b.lossRound(t, round, speech, all) })
	}

	b.add("15% loss, press to permit tone, p50, ms", median(all.permits))
	b.add("15% loss, repeated datagram, p50, ms", median(all.answers))
	b.add("15% loss, repeated datagram, p95, ms", quantile(all.answers, 0.95))
	b.add("link_permit_ms", quantile(all.permits, 0.95))
	b.add("link_permit_vs_datagram", quantile(all.permits, 0.95)/quantile(all.answers, 0.95))
	b.add("link_first_word_lost_pct", firstWordLostPercent(all.presses[throughTalkburst]))
	b.add("15% loss, first words lost, %: direct call", firstWordLostPercent(all.presses[directCall]))
	b.addDelay("15% loss, mouth to ear in timed presses, ms: Talkburst", all.presses[throughTalkburst])
	for _, direction := range []string{"up", "down"} {
		b.reportDirection(direction, all)
	}
}

func (b *bench) reportDirection(direction string, all *lossResults) {
	for _, way := range comparedWays {
		r := route{direction, way.id}
		figure := func(name string) string { return fmt.Sprintf("15%% loss, %s, %s: %s", direction, name, way.name) }
		b.add(figure("concealed, %"), all.speech[r].concealedPercent())
		b.add(figure("payload received, kbit/s"), kilobitsPerSecond(all.speech[r].Bytes, b.links.speech*time.Duration(b.rounds)))
		b.add(figure("NACKs"), all.speech[r].NACKs)
		b.add(figure("tones heard, %"), heardPercent(all.bursts[r]))
	}
	through, direct := route{direction, throughTalkburst}, route{direction, directCall}
	b.addDelay("15% loss, "+direction+", mouth to ear, ms: direct call", all.bursts[direct])
	b.addDelay("link_mouth_to_ear_"+direction+"_ms", all.bursts[through])
	ours, theirs := all.speech[through].concealedPercent(), all.speech[direct].concealedPercent()
	b.add("link_concealed_"+direction+"_vs_direct", ours/max(theirs, leastConcealed))
}

func (b *bench) lossRound(t *scope, round int, speech []byte, all *lossResults) {
	member, dispatcher := b.serveLinks(t, 1).callFarMember()
	callDirectly(member, dispatcher)
	conditions := b.links.cellular(round, lossyShare)
	member.link.Set(conditions)
	b.watchRelay(t, "links-loss", member.link)
	fades := fmt.Sprintf("15%% loss in fades of %v, ", conditions.Fade)

	for _, c := range bothDirections(member, dispatcher) {
		// The direct call is not keyed for each burst, as Chromium would take the pauses for jitter.
		c.talker.Eval(`links.sendDirect(true)`)
		c.listener.Eval(`links.sendDirect(false)`)
		results := c.speak(speech, b.links.speech, throughTalkburst, directCall)
		run := c.sayTones(burstsEachWay, tonesInBurst, false)
		for i, way := range comparedWays {
			r := route{c.name, way.id}
			all.speech[r] = all.speech[r].plus(results[i])
			all.bursts[r] = append(all.bursts[r], run.fates(way.id)...)
			b.add(fades+c.name+", concealed, %: "+way.name, results[i].concealedPercent())
		}
		if c.talker == member {
			presses := (b.presses + round) / b.rounds // the rounds' shares add up to b.presses
			b.notePresses(fades, c.sayTones(presses, tonesInPress, true), all)
		}
	}
	b.add("15% loss, times that the member's page left ready in a round", float64(member.troubles().Drops))
}

func (b *bench) notePresses(fades string, run toneRun, all *lossResults) {
	if len(run.bursts) == 0 {
		return // there are fewer presses than rounds
	}
	var permits, answers []float64
	for _, burst := range run.bursts {
		permits = append(permits, burst.PermitMs)
		answers = append(answers, burst.AnswerMs)
	}
	b.add(fades+"press to permit tone, p95, ms", quantile(permits, 0.95))
	b.add(fades+"repeated datagram, p95, ms", quantile(answers, 0.95))
	all.permits = append(all.permits, permits...)
	all.answers = append(all.answers, answers...)
	for _, way := range comparedWays {
		all.presses[way.id] = append(all.presses[way.id], run.fates(way.id)...)
	}
}

// callDirectly connects two stations to each other, with RED, NACK and a data channel.
func callDirectly(caller, callee station) {
	caller.Eval(`links.openDirect()`)
	callee.Eval(`links.openDirect()`)
	callee.Eval(`links.acceptDirect($1)`, caller.Eval(`links.describeDirect()`))
	caller.Eval(`links.acceptDirect($1)`, callee.Eval(`links.describeDirect()`))
	caller.await(`links.directIsUp()`)
	callee.await(`links.directIsUp()`)
}
