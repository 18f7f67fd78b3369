package store

import (
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const packetTime = 20 * time.Millisecond

// speech returns four seconds of a tone in 200 packets, whose numbers wrap.
func speech(t *testing.T, codec media.Codec) (packets []media.Packet) {
	p := media.Packet{Format: media.Format{Codec: codec}, Seq: 65500, Timestamp: 1<<32 - 9600}
	encoder, err := media.NewEncoder(p.Format, RecordingRate)
	must(t, err)
	defer encoder.Close()
	for _, p.Payload = range encoder.Encode(tone.Sine(700, RecordingRate, 5*time.Second))[:200] {
		packets = append(packets, p)
		p = p.Next()
	}
	return packets
}

func changed(packets []media.Packet, change func(*media.Packet)) []media.Packet {
	packets = slices.Clone(packets)
	for i := range packets {
		change(&packets[i])
	}
	return packets
}

func latestBurst(t *testing.T, s *Store) Entry {
	t.Helper()
	entries, err := s.Activity(t.Context(), "desk", Search{Limit: 1})
	must(t, err)
	return entries[0]
}

func TestAGapIsSilenceOfItsLengthAndIsMarked(t *testing.T) {
	const ms, oneGap = time.Millisecond, "The recording has a gap of 1.5 s at 1.0 s, where no sound arrived."
	s := fleet(t)
	j := journal(t, s, Retention{})
	for _, codec := range []media.Codec{media.PCMU, media.Opus} {
		all := speech(t, codec)
		afterPause := changed(all[125:], func(p *media.Packet) { p.Seq -= 75 })
		newSource := changed(all[125:], func(p *media.Packet) { p.SSRC, p.Timestamp = 2, p.Timestamp+777777 })
		for name, c := range map[string]struct {
			packets []media.Packet
			silent  [][2]time.Duration
			note    string
		}{
			"none":         {all, nil, ""},
			"a loss":       {slices.Concat(all[:50], all[125:]), [][2]time.Duration{{1000 * ms, 2500 * ms}}, oneGap},
			"a pause":      {slices.Concat(all[:50], afterPause), [][2]time.Duration{{1000 * ms, 2500 * ms}}, oneGap},
			"a new source": {slices.Concat(all[:50], newSource), [][2]time.Duration{{1000 * ms, 2500 * ms}}, oneGap},
			"two losses": {slices.Concat(all[:25], all[35:100], all[150:]),
				[][2]time.Duration{{560 * ms, 700 * ms}, {2000 * ms, 3000 * ms}},
				"The recording has 2 gaps, 1.2 s in all, where no sound arrived. The first is at 0.5 s."},
			"one packet":        {slices.Concat(all[:50], all[51:]), nil, ""},
			"late and twice":    {slices.Concat(all[:50], all[75:100], all[50:80], all[100:]), nil, ""},
			"timestamps astray": {slices.Concat(all[:50], changed(all[50:], func(p *media.Packet) { p.Timestamp += 1 << 30 })), nil, ""},
		} {
			t.Run(codec.String()+"/"+name, func(t *testing.T) {
				now := time.Now()
				recording := j.Tape(pocserver.Burst{Session: session, Started: now, Record: true}).(*tape)
				for i, p := range c.packets {
					if i > 0 && p.SSRC != c.packets[i-1].SSRC {
						now = now.Add(1500 * ms)
					}
					now = now.Add(packetTime)
					recording.write(now, p)
				}
				recording.Close()
				must(t, j.Sync(t.Context()))
				entry, pcm, err := s.Recording(t.Context(), "desk", nil, latestBurst(t, s).ID)
				must(t, err)
				length := time.Duration(len(pcm)) * time.Second / RecordingRate
				if (length-4*time.Second).Abs() > packetTime || entry.Text != c.note {
					t.Fatalf("it lasts %v, and the log says %q; want 4s and %q", length, entry.Text, c.note)
				}
				wantTone := 4 * time.Second
				for _, gap := range c.silent {
					wantTone -= gap[1] - gap[0]
					part := pcm[(gap[0]+packetTime)*RecordingRate/time.Second : (gap[1]-packetTime)*RecordingRate/time.Second]
					if slices.Max(part) != 0 || slices.Min(part) != 0 {
						t.Errorf("it is not silent from %v to %v", gap[0], gap[1])
					}
				}
				if heard := tone.Duration(pcm, RecordingRate, 700); (heard - wantTone).Abs() > 150*ms {
					t.Errorf("it has %v of the tone, want %v", heard, wantTone)
				}
			})
		}
	}
}

func TestABurstThatAFullDiskLeavesUnrecordedSaysSo(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	must(t, j.Sync(t.Context()))
	var pages string
	must(t, s.readers.QueryRow(`PRAGMA page_count`).Scan(&pages))
	execute(t, s, `PRAGMA max_page_count = `+pages)
	recording := j.Tape(pocserver.Burst{Session: session, Started: time.Now(), Record: true})
	for _, p := range speech(t, media.PCMU) {
		recording.Write(p)
	}
	recording.Close()
	syncSoon(t, j)
	if entry := latestBurst(t, s); entry.Recorded || entry.Text != noteDiskFull {
		t.Errorf("the log has %+v", entry)
	}
	// SQLite ends the transaction by itself, so a statement after the failed one would be stored alone.
	if got := rows(t, s, "activity", "events"); got != "1 activity, 0 events" {
		t.Errorf("there are %s", got)
	}
}

func TestAVeryLongBurstGoesOnInANewEntry(t *testing.T) {
	const length, longPacket = 21 * time.Minute, 10 * time.Second
	s := fleet(t)
	j, now := journal(t, s, Retention{}), time.Now()
	recording := j.Tape(pocserver.Burst{Session: session, Started: now, Record: true}).(*tape)
	for i := range length / longPacket {
		recording.write(now.Add(i*longPacket), media.Packet{Format: media.Format{Codec: media.PCMU}, Seq: uint16(i), Payload: []byte{0}})
	}
	recording.Close()
	must(t, j.Sync(t.Context()))
	if got := rows(t, s, "recordings"); got != "3 recordings" {
		t.Errorf("there are %s", got)
	}
}
