package store

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// RecordingRate is the sample rate of a recording as it is played back.
	RecordingRate = 16000
	// maxTape, in bytes, is about four minutes of G.711. A longer burst goes on in a new entry.
	maxTape = 2 << 20
	// maxTapeTime does the same for codecs that take little room, and keeps a recording well below maxSound.
	maxTapeTime = 10 * time.Minute
	// maxSound is the most samples that a recording is decoded to, however long its packets claim to be.
	maxSound = 20 * 60 * RecordingRate
	// maxUnwritten bounds the speech that waits for the disk.
	maxUnwritten = 64 << 20
)

// What the log says of a burst whose recording is not whole.
const (
	noteDiskFull = "It was not recorded, as the server's disk was nearly full."
	noteBacklog  = "It was not recorded, as the server could not write to its disk."
	noteStopped  = "The server stopped before it had stored this burst, so its end may be missing."
)

// tapeHeader comes before each payload. Packets are kept as they came, so
// recording costs no decoding and loses nothing.
type tapeHeader struct {
	Codec      media.Codec
	OctetAlign bool
	SSRC       uint32
	Seq        uint16
	Timestamp  uint32
	Size       uint16
}

// label says whose a recording is. The spool stores it, so its JSON may only gain fields.
type label struct {
	Started    time.Time `json:"started"`
	Session    string    `json:"session"`
	Group      string    `json:"group"`
	Who        string    `json:"who"`
	Address    string    `json:"address"`
	Name       string    `json:"name"`
	Anonymous  bool      `json:"anonymous,omitempty"`
	Restricted bool      `json:"restricted,omitempty"`
}

// tape collects one burst for the log. It is the store's pocserver.Tape.
type tape struct {
	journal *Journal
	label
	record  bool // whether the sound goes to the disk, or only to memory; the log gets an entry either way
	recent  *recentBurst
	spoke   bool          // whether any packet has come
	audio   []byte        // each packet's tapeHeader and payload
	spooled *spooledBurst // nil until there is audio

	began       time.Time // when the first packet of audio came
	last        media.Packet
	lastArrival time.Time
	origin      origin
}

// Tape starts the record of a burst. It suits pocserver.Server.SetRecorder.
func (j *Journal) Tape(b pocserver.Burst) pocserver.Tape {
	recent := j.store.memory.begin(talker{b.Session.ID, b.Talker.ID}, b.Started)
	return &tape{journal: j, record: b.Record, recent: recent, label: label{
		Started:    b.Started,
		Session:    b.Session.ID,
		Group:      b.Session.Group,
		Who:        b.Talker.ID,
		Address:    b.Talker.Address,
		Name:       b.Talker.Name,
		Anonymous:  b.Talker.Anonymous,
		Restricted: b.Restricted,
	}}
}

func appendPacket(audio []byte, p media.Packet) []byte {
	header := tapeHeader{
		Codec:      p.Format.Codec,
		OctetAlign: p.Format.OctetAlign,
		SSRC:       p.SSRC,
		Seq:        p.Seq,
		Timestamp:  p.Timestamp,
		Size:       uint16(len(p.Payload)),
	}
	audio, _ = binary.Append(audio, binary.BigEndian, header) // fails only for a type with no fixed size
	return append(audio, p.Payload...)
}

func (t *tape) Write(p media.Packet) { t.write(time.Now(), p) }

func (t *tape) write(now time.Time, p media.Packet) {
	t.spoke = true
	if !t.record && now.Sub(t.Started) >= take.MemoryTime {
		t.audio = nil // its start may be held no longer
		return
	}
	if !t.record && len(t.audio) >= maxTape {
		return
	}
	if t.audio == nil {
		t.began = now
	} else if !sameSource(t.last, p) {
		t.markGapBefore(now, p)
	}
	t.audio = appendPacket(t.audio, p)
	t.last = p
	t.lastArrival = now
	t.origin.note(now, p)
	if !t.record {
		return
	}
	if t.spooled == nil {
		t.spooled = &spooledBurst{label: t.label, audio: t.audio}
		t.journal.spool.add(t.spooled)
	}
	t.journal.spool.update(t.spooled, t.audio, nil)
	if len(t.audio) >= maxTape || now.Sub(t.began) >= maxTapeTime {
		t.startNewEntry(now)
	}
}

// markGapBefore keeps the pause, if there was one, before the first packet of a new source.
func (t *tape) markGapBefore(now time.Time, first media.Packet) {
	gap := now.Sub(t.lastArrival) - t.last.Format.Duration(t.last.Payload)
	if gap > maxQuiet {
		t.audio = appendPacket(t.audio, gapMarker(first, gap))
	}
}

// startNewEntry stores what the tape has, so that a long burst goes on in another entry of the log.
func (t *tape) startNewEntry(now time.Time) {
	t.Close()
	t.Started = now
	t.recent = t.journal.store.memory.begin(t.recent.talker, now)
	t.origin = origin{}
	t.spoke = false
	t.audio = nil
	t.spooled = nil
}

// burst is a finished tape.
type burst struct {
	label
	Ended time.Time `json:"ended"`
	Note  string    `json:"note,omitempty"`
	Audio []byte    `json:"audio,omitempty"`

	origin time.Time
}

// Close queues the burst for the database, if anything was said.
func (t *tape) Close() {
	b := burst{label: t.label, Ended: time.Now(), origin: t.origin.time()}
	var held burstSound
	life := take.MemoryTime
	if t.record {
		b.Audio = t.audio
	} else if t.audio != nil {
		held = burstSound{live: t.audio, origin: b.origin}
		life -= b.Ended.Sub(t.Started)
	}
	var stored <-chan struct{}
	if t.spoke {
		stored = t.queue(b)
	}
	t.journal.store.memory.finish(t.recent, b.Ended, stored, held, life)
}

// queue returns a channel that is closed once the database has the burst.
func (t *tape) queue(b burst) <-chan struct{} {
	j := t.journal
	j.mu.Lock()
	if j.unwritten+len(b.Audio) > maxUnwritten {
		b.Audio, b.Note = nil, noteBacklog
	}
	j.unwritten += len(b.Audio)
	j.mu.Unlock()
	stored := j.add(maxMinorBacklog, write{kind: "burst", entry: &b, apply: func(tx *sql.Tx) error { return j.writeBurst(tx, b) }})
	if t.spooled != nil {
		j.spool.update(t.spooled, b.Audio, stored)
	}
	return stored
}

func (j *Journal) writeBurst(tx *sql.Tx, b burst) error {
	if len(b.Audio) > 0 && j.full.Load() {
		b.Audio, b.Note = nil, noteDiskFull
	}
	text := strings.TrimSpace(describeGaps(b.Audio) + " " + b.Note)
	entry := Entry{
		Kind: KindBurst, Time: b.Started, Ended: b.Ended,
		Session: b.Session, Group: b.Group, Who: b.Who, Name: b.Name, Text: text,
	}
	id, err := writeEntry(tx, entry, b.Restricted)
	if err != nil {
		return err
	}
	if len(b.Audio) == 0 {
		return nil
	}
	// A recording that is made while the clock is behind must not pass for an old one once the clock is set.
	agesFrom := b.Started.Add(j.clock.lag())
	_, err = tx.Exec(`INSERT INTO recordings (activity_id, time, size, audio, origin) VALUES (?, ?, ?, ?, ?)`,
		id, agesFrom.UnixMilli(), len(b.Audio), b.Audio, nullable(b.origin))
	if err != nil {
		return err
	}
	talker := pocserver.Identity{ID: b.Who, Address: b.Address, Name: b.Name, Anonymous: b.Anonymous}
	return writeEvent(tx, Event{Type: "recording.stored", Time: b.Ended, Group: b.Group, Session: b.Session, Recording: id, Who: talker})
}

// nextPacket takes the first packet off a recording. It reports false if the recording does not start with a whole packet.
func nextPacket(audio []byte) (p media.Packet, rest []byte, whole bool) {
	var h tapeHeader
	start, err := binary.Decode(audio, binary.BigEndian, &h)
	if err != nil {
		return p, nil, false
	}
	if h.Codec == 0 || h.Codec > media.AMRWB {
		return p, nil, false
	}
	end := start + int(h.Size)
	if end > len(audio) {
		return p, nil, false
	}
	format := media.Format{Codec: h.Codec, OctetAlign: h.OctetAlign}
	p = media.Packet{Format: format, SSRC: h.SSRC, Seq: h.Seq, Timestamp: h.Timestamp, Payload: audio[start:end]}
	return p, audio[end:], true
}

// wholePackets cuts off what a crash left half written.
func wholePackets(audio []byte) []byte {
	tail := audio
	for {
		_, rest, whole := nextPacket(tail)
		if !whole {
			return audio[:len(audio)-len(tail)]
		}
		tail = rest
	}
}

var errDamagedTape = errors.New("the recording is damaged")

// playTape decodes a recording, with packets put in order, short losses concealed, and longer gaps as silence.
func playTape(audio []byte) (pcm []int16, err error) {
	packets, err := packetsOf(audio)
	if err != nil {
		return nil, err
	}
	var transcoder media.Transcoder
	defer transcoder.Close()
	for _, p := range packets {
		if len(pcm) >= maxSound {
			break
		}
		transcoder.Push(p)
		pcm = transcoder.AppendSound(pcm)
	}
	transcoder.Flush()
	return transcoder.AppendSound(pcm), nil
}

// checkDecodable refuses a recording that would play as nothing, because this machine lacks its codec's library.
func checkDecodable(audio []byte) error {
	checked := make(map[media.Format]bool)
	for {
		p, rest, whole := nextPacket(audio)
		if !whole {
			return nil // playTape reports any damage
		}
		audio = rest
		if checked[p.Format] {
			continue
		}
		checked[p.Format] = true
		decoder, err := media.NewDecoder(p.Format, RecordingRate)
		if err != nil {
			return fmt.Errorf("the recording cannot be played: %w", err)
		}
		decoder.Close()
	}
}
