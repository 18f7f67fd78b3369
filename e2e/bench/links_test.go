//go:build linux

package main

import (
	"math"
	"strings"
	"testing"
	"time"
)

// These tests check that the links measures work, and not that Talkburst meets its musts. Their bounds hold on a busy machine.

func smallLinks() *bench {
	return &bench{presses: 4, links: linkSettings{
		seed: 1, pages: 2, speech: 3 * time.Second, dispatching: 4 * time.Second,
		longGap: recordedBurstLength, idle: 5 * time.Second, aftermath: time.Second,
	}}
}

func TestBothWaysCarrySpeechAndAnswersThroughFades(t *testing.T) {
	b := smallLinks()
	take(t, b, (*bench).linksLoss)
	wantPositive(t, b, "link_permit_vs_datagram")
	const leastRoundTrip = 40
	wantBetween(t, b, leastRoundTrip, 5000, "link_permit_ms", "15% loss, repeated datagram, p50, ms")
	wantBetween(t, b, 0, 100, "link_first_word_lost_pct", lateKey)
	for _, direction := range []string{"up", "down"} {
		figure := "15% loss, " + direction + ", "
		wantBetween(t, b, 0, 1000, "link_concealed_"+direction+"_vs_direct")
		wantBetween(t, b, leastRoundTrip/2, 5000, "link_mouth_to_ear_"+direction+"_ms")
		wantBetween(t, b, 25, 100, figure+"tones heard, %: Talkburst", figure+"tones heard, %: direct call")
		// The direct call does ask again, and RED doubles its payload of some 30 kbit/s.
		wantBetween(t, b, 1, 1000, figure+"NACKs: direct call")
		wantBetween(t, b, 40, 200, figure+"payload received, kbit/s: direct call")
	}
}

func TestANarrowLinkIsMeasuredEachWay(t *testing.T) {
	b := smallLinks()
	take(t, b, (*bench).linksNarrow)
	wantBetween(t, b, 0, 100, "link_narrow_concealed_up_pct", "link_narrow_concealed_down_pct")
	wantBetween(t, b, 0, 100, "32 kbit/s, up, concealed in a burst that starts with its call, %")
	wantBetween(t, b, 1, narrowKbps, "32 kbit/s, up, payload received, kbit/s", "32 kbit/s, down, payload received, kbit/s")
}

func TestFarDispatchersAreWatched(t *testing.T) {
	b := smallLinks()
	take(t, b, (*bench).linksAlive)
	wantBetween(t, b, 0, 0, "link_dispatcher_gone") // the watch is shorter than the still-alive limit
}

func TestGapsAreMadeAndRecordingsRead(t *testing.T) {
	b := smallLinks()
	b.links.aftermath = 8 * time.Second // a burst with a gap ends that much later, and is stored only then
	take(t, b, (*bench).linksGaps)
	wantBetween(t, b, 0, 2, "link_gap_calls_lost", "link_gap_pages_dropped")
	wantBetween(t, b, 0, 90, "link_short_gap_unrecorded_pct") // what came before the gap is there
	wantBetween(t, b, 0, 100, "link_long_gap_unrecorded_pct")
}

func TestTheAppsBytesAreCounted(t *testing.T) {
	b := smallLinks()
	take(t, b, (*bench).linksData)
	wantPositive(t, b, "link_idle_mb", "link_load_warm_kb")
	if results := b.results(); results["link_load_warm_kb"] > results["link_load_cold_kb"]-20 {
		t.Errorf("the browser kept too little in its cache: %v", results)
	}
}

func TestTonesAreGivenToTheBurstThatSaidThem(t *testing.T) {
	pieces := func(tone int, from float64, n int) (all []piece) {
		for i := range n {
			all = append(all, piece{from + float64(i*pieceMs), tone})
		}
		return all
	}
	// The same two tones are said twice. Only the second burst is heard, and just half of its last tone.
	var run toneRun
	for _, at := range []float64{1000, 5000} {
		run.bursts = append(run.bursts, toneBurst{First: toneCount - 1, Count: 2, ToneMs: toneMs, At: at})
		run.mouth = append(run.mouth, pieces(toneCount-1, at+20, 10)...)
		run.mouth = append(run.mouth, pieces(0, at+120, 10)...)
	}
	run.heard = map[string][]piece{throughTalkburst: append(pieces(toneCount-1, 5270, 9), pieces(0, 5370, 4)...)}
	fates := run.fates(throughTalkburst)
	if lost, heard := firstWordLostPercent(fates), heardPercent(fates); lost != 50 || heard != 37.5 {
		t.Errorf("%v%% of the first words were lost, and %v%% of the tones heard", lost, heard)
	}
	if !math.IsNaN(fates[0][0].delayMs) || fates[1][0].delayMs != 250 || fates[1][1].delayMs != 250 {
		t.Errorf("the fates are %v", fates)
	}
}

func TestAToneInTwoRecordingsCountsOnce(t *testing.T) {
	live, late := make([]float64, toneCount), make([]float64, toneCount)
	for tone := range 10 {
		live[tone] = recordedToneMs
		late[tone+5] = recordedToneMs - pieceMs
	}
	if got := recordedPercent([][]float64{live, late}); got != 60 {
		t.Errorf("%v%% was recorded, want 60%%", got)
	}
}

func TestLinksNamesItsPartsAndTheReportTellsOfABusyMachine(t *testing.T) {
	b := &bench{links: linkSettings{binary: "other"}}
	if chosen, err := b.choose("links,links-gaps"); err != nil || len(chosen) != 5 {
		t.Errorf("links is %d measures: %v", len(chosen), err)
	}
	if _, err := b.choose("links-loss,grant"); err == nil {
		t.Error("-binary was taken for a measure that ignores it")
	}
	for _, late := range []float64{0, 0, mostLate + 1} {
		b.add(lateKey, late)
		var out strings.Builder
		if err := b.print(&out, nil, false); err != nil || strings.Contains(out.String(), "too busy") != (late > 0) {
			t.Errorf("%v:\n%s", err, &out)
		}
	}
}
