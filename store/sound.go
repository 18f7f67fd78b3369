package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/sound/splice"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver/media"
)

// joinFade is over how many samples live sound and a copy fade into each other.
const joinFade = RecordingRate / 200

// burstSound is all the sound that is kept of a burst, on the disk or in memory.
type burstSound struct {
	live   []byte    // the talker's packets as they came, or those of delayed speech
	origin time.Time // the latest time at which the first of them can have been spoken; zero if not known
	copies []pageCopy
}

// pageCopy is a take that completes a burst.
type pageCopy struct {
	started  time.Time // as the page gave it
	position int       // of its first sample among those of the live sound; negative if it starts first
	audio    []byte
}

func (s burstSound) size() int {
	size := len(s.live)
	for _, c := range s.copies {
		size += len(c.audio)
	}
	return size
}

// tapeOf returns a take's sound in the form of a recording.
func tapeOf(sound take.Sound) (audio []byte) {
	p := media.Packet{Format: take.Format}
	for _, p.Payload = range sound {
		audio = appendPacket(audio, p)
		p = p.Next()
	}
	return audio
}

// span is a run of samples. It ends before to.
type span struct{ from, to int }

func samplesIn(d time.Duration) int { return int(d * RecordingRate / time.Second) }

func durationOf(samples int) time.Duration {
	return time.Duration(samples) * time.Second / RecordingRate
}

// spansOf returns where playTape's result has sound that arrived, as against silence or concealment.
func spansOf(audio []byte) (spans []span) {
	packets, _ := packetsOf(audio) // damage is reported when it is played
	var position time.Duration
	for i, p := range packets {
		if i > 0 {
			position += gapBetween(packets[i-1], p)
		}
		from := samplesIn(position)
		position += p.Format.Duration(p.Payload)
		to := samplesIn(position)
		if last := len(spans) - 1; last >= 0 && spans[last].to == from {
			spans[last].to = to
		} else if from < to {
			spans = append(spans, span{from, to})
		}
	}
	return spans
}

// holesIn returns the parts of whole that no span covers, if they are long enough to hide a word.
func holesIn(whole span, spans []span) (holes []span) {
	spans = slices.SortedFunc(slices.Values(spans), func(a, b span) int { return a.from - b.from })
	from := whole.from
	for _, s := range append(spans, span{whole.to, whole.to}) {
		to := min(s.from, whole.to)
		if to-from >= samplesIn(minLoss) {
			holes = append(holes, span{from, to})
		}
		from = max(from, s.to)
	}
	return holes
}

func totalOf(spans []span) time.Duration {
	samples := 0
	for _, s := range spans {
		samples += s.to - s.from
	}
	return durationOf(samples)
}

// play decodes a burst. The copies give the timeline, and live sound goes over them wherever it exists.
func (s burstSound) play() ([]int16, error) {
	if err := checkDecodable(s.live); err != nil {
		return nil, err
	}
	live, err := playTape(s.live)
	if err != nil || len(s.copies) == 0 {
		return live, err
	}
	lead := 0 // how many samples come before the live sound
	for _, c := range s.copies {
		lead = max(lead, -c.position)
	}
	pcm := append(make([]int16, lead), live...)
	for _, c := range s.copies {
		copied, err := playTape(c.audio)
		if err != nil {
			return nil, err
		}
		at := lead + c.position
		pcm = append(pcm, make([]int16, max(at+len(copied)-len(pcm), 0))...)
		copy(pcm[at:], copied)
	}
	for _, arrived := range spansOf(s.live) {
		from, to := min(arrived.from, len(live)), min(arrived.to, len(live))
		splice.Lay(pcm, live[from:to], lead+from, joinFade)
	}
	return pcm, nil
}

// soundOf returns an entry's sound, from the disk or from memory. It is empty if none is kept.
func (s *Store) soundOf(ctx context.Context, e Entry) (sound burstSound, err error) {
	if !e.Recorded {
		sound, _ = s.memory.soundOf(e, "")
		return sound, nil
	}
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		err := tx.QueryRow(`SELECT audio, origin FROM recordings WHERE activity_id = ?`, e.ID).Scan(&sound.live, instant{&sound.origin})
		if errors.Is(err, sql.ErrNoRows) {
			return nil // retention has just taken it
		}
		if err != nil {
			return err
		}
		var c pageCopy
		return each(tx, []any{instant{&c.started}, &c.position, &c.audio}, func() { sound.copies = append(sound.copies, c) },
			`SELECT started, position, audio FROM copies WHERE activity_id = ? ORDER BY started`, e.ID)
	})
	return sound, err
}

// ReadRecording returns a burst's sound, at RecordingRate, with what the talker's page has supplied.
// It is ErrNotFound unless the burst is in the reader's view.
func (s *Store) ReadRecording(ctx context.Context, reader Reader, id int64) (Entry, []int16, error) {
	return s.ReadSound(ctx, reader, id, take.Playback{})
}

// ReadSound is ReadRecording with a choice of sound. It is for internal/service alone.
func (s *Store) ReadSound(ctx context.Context, reader Reader, id int64, choice take.Playback) (Entry, []int16, error) {
	s.decoding.Lock() // so that replays cannot take every core from live speech
	defer s.decoding.Unlock()
	errNone := fmt.Errorf("recording %d %w", id, ErrNotFound)
	entries, err := s.ReadLog(ctx, reader, Search{id: &id, Limit: 1})
	if err != nil {
		return Entry{}, nil, err
	}
	if len(entries) == 0 {
		return Entry{}, nil, errNone
	}
	e := entries[0]
	playable := e.Recorded || (e.Held && choice.FromMemory)
	if !playable {
		return Entry{}, nil, errNone
	}
	if choice.LiveOnly && !e.Received.IsZero() {
		return Entry{}, nil, errNone // none of delayed speech was live
	}
	sound, err := s.soundOf(ctx, e)
	if err != nil {
		return Entry{}, nil, err
	}
	if len(sound.live) == 0 {
		return Entry{}, nil, errNone
	}
	if choice.LiveOnly {
		sound.copies = nil
	}
	pcm, err := sound.play()
	return e, pcm, err
}
