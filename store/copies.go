package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/sound/splice"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
)

// alignedLength is how much of a copy is compared with the live sound, to find its place.
const alignedLength = 12 * time.Second

var errNoRoom = &pocserver.Error{Code: "disk-full", Text: "The server's disk is nearly full, so speech is not being recorded."}

// AddCopy keeps a take beside the live sound of the burst with an ID, which it leaves as it is.
// It returns how much sound the take has added. It is for internal/service alone.
func (s *Store) AddCopy(ctx context.Context, id int64, talker pocserver.Identity, t take.Take, copied take.Sound) (time.Duration, error) {
	entries, err := s.ReadLog(ctx, Reader{Everything: true}, Search{id: &id, Limit: 1})
	if err != nil {
		return 0, err
	}
	if len(entries) == 0 {
		return 0, ErrNotFound
	}
	e := entries[0]
	if e.Recorded && s.room() < reserve {
		return 0, errNoRoom
	}
	sound, err := s.soundOf(ctx, e)
	if err != nil || len(sound.live) == 0 {
		return 0, err
	}
	c, err := s.fit(e, sound, t, copied)
	if err != nil {
		return 0, err
	}
	before := totalOf(sound.supplied())
	sound.copies = append(slices.Clip(sound.copies), c)
	added := totalOf(sound.supplied()) - before
	if added <= 0 {
		return 0, nil
	}

	text := sound.describeCopies()
	if strings.Contains(e.Text, noteStopped) {
		text += " " + noteStopped
	}
	err = transact(ctx, s.writer, func(tx *sql.Tx) error {
		_, err := tx.Exec(`UPDATE activity SET body = ?, completed = TRUE WHERE id = ?`, text, e.ID)
		if err != nil || !e.Recorded {
			return err
		}
		return writeCopy(tx, e, talker, c)
	})
	if err != nil {
		return 0, err
	}
	if !e.Recorded {
		s.memory.addCopy(e, c)
	}
	s.events.notify()
	return added, nil
}

func writeCopy(tx *sql.Tx, e Entry, talker pocserver.Identity, c pageCopy) error {
	_, err := tx.Exec(`INSERT INTO copies (activity_id, started, position, audio) VALUES (?, ?, ?, ?)`,
		e.ID, c.started.UnixMilli(), c.position, c.audio)
	if err != nil {
		return err
	}
	if _, err := tx.Exec(`UPDATE recordings SET size = size + ? WHERE activity_id = ?`, len(c.audio), e.ID); err != nil {
		return err
	}
	return writeEvent(tx, Event{Type: "recording.completed", Time: time.Now(), Group: e.Group, Session: e.Session, Recording: e.ID, Who: talker})
}

// fit finds a take's place on the live sound's timeline, and cuts it off where the talker lost the floor.
// The place comes from the sound itself, so the cut does not depend on the page's clock.
func (s *Store) fit(e Entry, sound burstSound, t take.Take, copied take.Sound) (pageCopy, error) {
	s.decoding.Lock()
	defer s.decoding.Unlock()
	live, err := playTape(sound.live)
	if err != nil {
		return pageCopy{}, err
	}
	for _, hole := range holesIn(span{0, len(live)}, spansOf(sound.live)) {
		clear(live[hole.from:hole.to]) // what conceals a loss is not in the copy
	}
	start, err := playTape(tapeOf(copied.Until(alignedLength)))
	if err != nil {
		return pageCopy{}, err
	}
	origin := cmp.Or(sound.origin, e.Time)
	position := splice.Find(live, start, samplesIn(t.Started.Sub(origin)), samplesIn(maxLead))
	floorLost := e.Ended.Sub(origin)
	return pageCopy{started: t.Started, position: position, audio: tapeOf(copied.Until(floorLost - durationOf(position)))}, nil
}

func (c pageCopy) span() span {
	return span{c.position, c.position + samplesIn(totalOf(spansOf(c.audio)))}
}

// supplied returns the spans that only the copies have.
func (s burstSound) supplied() (spans []span) {
	covered := spansOf(s.live)
	for _, c := range s.copies {
		spans = append(spans, holesIn(c.span(), covered)...)
		covered = append(covered, c.span())
	}
	return spans
}

// describeCopies returns the log's sentences about what the copies have supplied, which must be something.
func (s burstSound) describeCopies() string {
	covered := spansOf(s.live)
	for _, c := range s.copies {
		covered = append(covered, c.span())
	}
	var whole span
	for _, part := range covered {
		whole = span{min(whole.from, part.from), max(whole.to, part.to)}
	}
	supplied := s.supplied()
	first := slices.MinFunc(supplied, func(a, b span) int { return a.from - b.from })
	at := durationOf(first.from - whole.from).Seconds()
	missed := totalOf(supplied).Seconds()
	gaps := fmt.Sprintf("a gap of %.1f s, which began %.1f s into the burst", missed, at)
	if len(supplied) > 1 {
		gaps = fmt.Sprintf("%d gaps, of %.1f s in all. The first began %.1f s into the burst", len(supplied), missed, at)
	}
	text := "The live sound had " + gaps + ". The talker's page supplied that afterwards."
	if lacking := holesIn(whole, covered); len(lacking) > 0 {
		text += fmt.Sprintf(" Another %.1f s is still missing.", totalOf(lacking).Seconds())
	}
	return text
}
