package media

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
)

const ms = time.Millisecond

var formats = []Format{
	{Codec: Opus}, {Codec: Opus, Lean: true}, {Codec: PCMU}, {Codec: PCMA},
	{Codec: AMR}, {Codec: AMR, OctetAlign: true, ModeSet: 0b111, Frames: 10},
	{Codec: AMRWB, Frames: 8}, {Codec: AMRWB, OctetAlign: true},
}

func packetsOf(t testing.TB, f Format, pcm []int16) (packets []Packet) {
	t.Helper()
	e, err := NewEncoder(f, 16000)
	if err != nil {
		t.Fatalf("%v; `make test` installs it", err)
	}
	defer e.Close()
	p := Packet{Format: f, SSRC: 9, Seq: 65530, Timestamp: 1<<32 - 500}
	for _, p.Payload = range append(e.Encode(pcm), e.Flush()...) {
		packets, p = append(packets, p), p.Next()
	}
	return packets
}

func transcode(t *testing.T, packets []Packet, to Format) (pcm []int16) {
	t.Helper()
	d, err := NewDecoder(to, 16000)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	var transcoder Transcoder
	defer transcoder.Close()
	collect := func() {
		for _, p := range transcoder.As(to) {
			samples, err := d.Decode(p.Payload)
			if err != nil {
				t.Fatal(err)
			}
			pcm = append(pcm, samples...)
		}
	}
	for _, p := range packets {
		transcoder.Push(p)
		collect()
	}
	transcoder.Flush()
	collect()
	return pcm
}

func TestFirstAndLastWordSurviveEveryPairOfFormats(t *testing.T) {
	burst := slices.Concat(tone.Sine(400, 16000, 100*ms), tone.Sine(700, 16000, 330*ms), tone.Sine(1000, 16000, 100*ms))
	for _, from := range formats {
		for _, to := range formats {
			pcm := transcode(t, packetsOf(t, from, burst), to)
			first, middle, last := tone.Duration(pcm, 16000, 400), tone.Duration(pcm, 16000, 700), tone.Duration(pcm, 16000, 1000)
			// A speech codec takes a frame or so to lock on to a new tone.
			if first < 70*ms || middle < 290*ms || last < 70*ms || len(pcm) > len(burst)+16*100 {
				t.Errorf("%v to %v: %v, %v and %v of the tones in %d ms", from, to, first, middle, last, len(pcm)/16)
			}
		}
	}
}

func TestNothingAboveTheNarrowBandFoldsBack(t *testing.T) {
	pcm := transcode(t, packetsOf(t, Format{Codec: AMRWB}, tone.Sine(5000, 16000, 500*ms)), Format{Codec: PCMU})
	if alias := tone.Level(pcm, 16000, 3000); alias > 0.001 {
		t.Errorf("5 kHz came out at 3 kHz, at %.4f of full scale", alias)
	}
}

func TestReorderedPacketsAreSortedAndLostOnesConcealed(t *testing.T) {
	for _, from := range []Format{{Codec: Opus}, {Codec: PCMU}, {Codec: AMR}} {
		to := Format{Codec: PCMA}
		packets := packetsOf(t, from, tone.Sine(500, 16000, time.Second))
		clean := transcode(t, packets, to)

		shuffled := slices.Insert(slices.Clone(packets), 20, packets[18])
		shuffled[5], shuffled[7] = shuffled[7], shuffled[5]
		if !slices.Equal(transcode(t, shuffled, to), clean) {
			t.Errorf("%v: reordering and a duplicate changed the sound", from.Codec)
		}

		lossy := transcode(t, slices.Delete(slices.Clone(packets), 25, 26), to)
		if gap := lossy[25*320+100 : 26*320]; len(lossy) != len(clean) || tone.Level(gap, 16000, 500) < 0.05 {
			t.Errorf("%v: %d samples for %d, with %.3f of the tone in the gap", from.Codec, len(lossy), len(clean), tone.Level(gap, 16000, 500))
		}
	}
}

func TestAPauseIsNotFilled(t *testing.T) {
	var transcoder Transcoder
	to := Format{Codec: PCMA}
	var stamps []uint32
	for seq, stamp := range []uint32{0, 160, 8320} {
		transcoder.Push(Packet{Format: Format{Codec: PCMU}, Seq: uint16(seq), Timestamp: stamp, Payload: make([]byte, 160)})
		for _, p := range transcoder.As(to) {
			stamps = append(stamps, p.Timestamp)
		}
	}
	if want := []uint32{0, 160, 8320}; !slices.Equal(stamps, want) {
		t.Errorf("timestamps are %v, want %v", stamps, want)
	}
}

func TestChoosePrefersTheSource(t *testing.T) {
	accepted := []Format{{Codec: PCMA}, {Codec: PCMU}}
	if f, _ := Choose(Format{Codec: PCMU}, accepted); f.Codec != PCMU {
		t.Errorf("PCMU became %v", f.Codec)
	}
	if f, _ := Choose(Format{Codec: AMR}, accepted); f.Codec != PCMA {
		t.Errorf("AMR became %v", f.Codec)
	}
	if _, ok := Choose(Format{Codec: AMR}, nil); ok {
		t.Error("a listener with no speech got some")
	}
}

// 200 bursts from talkers with random numbering, some starting with held speech.
func TestStreamIsContinuousAndFollowsTheClock(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		s, now := NewStream(), time.Unix(0, 0)
		var last Header
		var lastAt time.Time
		for burst := range uint64(200) {
			p := Packet{Format: Format{Codec: PCMU}, Burst: burst, SSRC: r.Uint32N(2), Seq: uint16(r.Uint32()), Timestamp: r.Uint32(), Payload: make([]byte, 160)}
			if r.IntN(2) == 0 {
				p.Format, p.Payload = Format{Codec: Opus}, []byte{1 << 3}
			}
			now = now.Add(time.Duration(100+r.IntN(30_000)) * ms)
			for i, held := 0, r.IntN(15); i < 30; i++ {
				if i > held {
					now = now.Add(20 * ms)
				}
				want := Header{last.Seq + 1, last.Timestamp + p.Format.ticks(20*ms), i == 0}
				if i == 0 {
					want.Timestamp = last.Timestamp + p.Format.ticks(now.Sub(lastAt))
				}
				h, ok := s.Next(now, p)
				if !ok || h != want && (burst > 0 || i > 0) {
					t.Fatalf("seed %d, burst %d, packet %d: %+v, %v; want %+v", seed, burst, i, h, ok, want)
				}
				if last, lastAt = h, now; held == 1 { // as little as jitter, so the clock still counts
					lastAt = now.Add(20 * ms)
				}
				p.Seq++
				p.Timestamp += p.Format.ticks(20 * ms)
			}
		}
	}
}

func TestAStallIsShownAsAPauseOfItsLength(t *testing.T) {
	s, now := NewStream(), time.Now()
	p := Packet{Format: Format{Codec: PCMU}, Payload: make([]byte, 160)}
	first, _ := s.Next(now, p)
	for i, late := range []time.Duration{90 * ms, 400 * ms} { // it falls behind, and then stalls
		next := p.Next()
		next.Payload, next.Stalled = p.Payload, i == 1
		p = next
		h, _ := s.Next(now.Add(time.Duration(i+1)*20*ms+late), p)
		if want := []uint32{160, 440 * 8}[i]; h.Timestamp-first.Timestamp != want || h.Seq != first.Seq+uint16(i+1) {
			t.Errorf("packet %d has %+v after %+v, want %d ticks later", i+1, h, first, want)
		}
	}
}

func TestJitterDoesNotAddUpOverBursts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	s, p := NewStream(), Packet{Format: Format{Codec: PCMU}, Payload: make([]byte, 160)}
	first, _ := s.Next(time.Unix(0, 0), p)
	for due := time.Duration(0); p.Burst < 1000; {
		p.Burst, due = p.Burst+1, due+time.Second
		for range 10 {
			p.Seq, p.Timestamp, due = p.Seq+1, p.Timestamp+160, due+20*ms
			h, _ := s.Next(time.Unix(0, 0).Add(due+time.Duration(r.IntN(15))*ms), p)
			if stray := time.Duration(h.Timestamp-first.Timestamp)*ms/8 - due; stray.Abs() > 15*ms {
				t.Fatalf("in burst %d, the timestamps are %v from the clock", p.Burst, stray)
			}
		}
	}
}

func TestStreamKeepsGapsDropsDuplicatesAndSurvivesARestart(t *testing.T) {
	s, now := NewStream(), time.Unix(0, 0)
	var first Header
	var got []string
	for i, in := range [][2]int{{10, 1600}, {12, 1920}, {11, 1760}, {11, 1760}, {9, 1440}, {13, 0}, {9000, 160}} {
		h, ok := s.Next(now, Packet{Format: Format{Codec: PCMU}, Seq: uint16(in[0]), Timestamp: uint32(in[1]), Payload: make([]byte, 160)})
		if i == 0 {
			first = h
		}
		if got = append(got, "drop"); ok {
			got[i] = fmt.Sprint(h.Seq-first.Seq, h.Timestamp-first.Timestamp, h.Marker)
		}
	}
	if want := []string{"0 0 true", "2 320 false", "1 160 false", "drop", "drop", "3 480 true", "4 640 true"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzTranscode(f *testing.F) {
	for i, format := range formats {
		f.Add(uint8(i), packetsOf(f, format, tone.Sine(500, 16000, 200*ms))[0].Payload, uint16(1), uint32(160))
	}
	f.Fuzz(func(t *testing.T, which uint8, payload []byte, seq uint16, timestamp uint32) {
		from := formats[int(which)%len(formats)]
		if frames, err := from.framing().Unpack(payload); from.isAMR() && err == nil {
			again, err := from.framing().Unpack(from.framing().Pack(frames))
			if err != nil || !slices.EqualFunc(frames, again, slices.Equal) {
				t.Fatalf("%x came back as %x, %v", frames, again, err)
			}
		}
		pcm := transcode(t, []Packet{{Format: from, Payload: payload}, {Format: from, Seq: seq, Timestamp: timestamp, Payload: payload}}, Format{Codec: PCMA})
		if limit := 2*from.Duration(payload) + maxConcealed + 5*frameTime; time.Duration(len(pcm))*ms/16 > limit {
			t.Fatalf("%d ms of sound from two packets of %v", len(pcm)/16, from.Duration(payload))
		}
	})
}

func BenchmarkTranscode(b *testing.B) {
	for _, pair := range [][2]Codec{{Opus, PCMU}, {Opus, AMR}, {AMR, Opus}, {Opus, AMRWB}} {
		b.Run(fmt.Sprint(pair[0], "-to-", pair[1]), func(b *testing.B) {
			p := packetsOf(b, Format{Codec: pair[0]}, tone.Sine(500, 16000, 200*ms))[5]
			var transcoder Transcoder
			defer transcoder.Close()
			for b.Loop() {
				p.Seq++
				p.Timestamp += p.Format.ticks(frameTime)
				transcoder.Push(p)
				transcoder.As(Format{Codec: pair[1]})
			}
		})
	}
}

func TestAJumpThatNoLossCouldExplainIsNotPassedOn(t *testing.T) {
	s, now, p := NewStream(), time.Now(), Packet{Format: Format{Codec: PCMU}}
	last, _ := s.Next(now, p)
	for _, c := range []struct {
		after time.Duration
		want  uint16
	}{{20 * time.Millisecond, 1}, {2 * time.Second, 100}} {
		now, p.Seq, p.Timestamp = now.Add(c.after), p.Seq+100, p.Timestamp+p.Format.ticks(c.after)
		h, _ := s.Next(now, p)
		if h.Seq-last.Seq != c.want {
			t.Errorf("100 packets in %v became %d", c.after, h.Seq-last.Seq)
		}
		last = h
	}
}
