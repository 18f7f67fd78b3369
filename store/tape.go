package store

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// RecordingRate is the sample rate of a recording as it is played back.
	RecordingRate = 16000
	// maxTape is about four minutes of G.711. A longer burst goes on in a new entry.
	maxTape = 2 << 20
	// maxTapeTime does the same for codecs that take little room, and keeps a recording well below maxSound.
	maxTapeTime = 10 * time.Minute
	// maxSound bounds what a recording of strange packets can be made to decode to.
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

type tape struct {
	journal *Journal
	label
	record, spoke bool
	audio         []byte
	reel          *reel // once there is audio

	began       time.Time // when the first packet of audio came
	last        media.Packet
	lastArrival time.Time
}

// Tape starts the record of a burst. It suits pocserver.Server.SetRecorder.
func (j *Journal) Tape(b pocserver.Burst) pocserver.Tape {
	return &tape{journal: j, record: b.Record,
		label: label{b.Started, b.Session.ID, b.Session.Group, b.Talker.ID, b.Talker.Address, b.Talker.Name, b.Talker.Anonymous, b.Restricted}}
}

func appendPacket(audio []byte, p media.Packet) []byte {
	audio, _ = binary.Append(audio, binary.BigEndian, tapeHeader{p.Format.Codec, p.Format.OctetAlign, p.SSRC, p.Seq, p.Timestamp, uint16(len(p.Payload))})
	return append(audio, p.Payload...)
}

func (t *tape) Write(p media.Packet) { t.write(time.Now(), p) }

func (t *tape) write(now time.Time, p media.Packet) {
	t.spoke = true
	if !t.record {
		return
	}
	if t.audio == nil {
		t.began = now
	} else if gap := now.Sub(t.lastArrival) - t.last.Format.Duration(t.last.Payload); gap > maxQuiet && !sameSource(t.last, p) {
		t.audio = appendPacket(t.audio, gapMarker(p, gap))
	}
	t.audio, t.last, t.lastArrival = appendPacket(t.audio, p), p, now
	if t.reel == nil {
		t.reel = t.journal.spool.add(&reel{label: t.label, audio: t.audio})
	}
	t.journal.spool.update(t.reel, t.audio, nil)
	if len(t.audio) >= maxTape || now.Sub(t.began) >= maxTapeTime {
		t.Close()
		t.Started, t.audio, t.spoke, t.reel = now, nil, false, nil
	}
}

// burst is a finished tape.
type burst struct {
	label
	Ended time.Time `json:"ended"`
	Note  string    `json:"note,omitempty"`
	Audio []byte    `json:"audio,omitempty"`
}

func (t *tape) Close() {
	if !t.spoke {
		return
	}
	j, b := t.journal, burst{label: t.label, Ended: time.Now(), Audio: t.audio}
	j.mu.Lock()
	if j.unwritten+len(b.Audio) > maxUnwritten {
		b.Audio, b.Note = nil, noteBacklog
	}
	j.unwritten += len(b.Audio)
	j.mu.Unlock()
	stored := j.add(maxBacklog/2, write{kind: "burst", entry: &b, apply: func(tx *sql.Tx) error { return j.writeBurst(tx, b) }})
	if t.reel != nil {
		j.spool.update(t.reel, b.Audio, stored)
	}
}

func (j *Journal) writeBurst(tx *sql.Tx, b burst) error {
	if len(b.Audio) > 0 && j.full.Load() {
		b.Audio, b.Note = nil, noteDiskFull
	}
	id, err := writeEntry(tx, Entry{Kind: KindBurst, Time: b.Started, Ended: b.Ended, Session: b.Session, Group: b.Group, Who: b.Who, Name: b.Name,
		Text: strings.TrimSpace(describeGaps(b.Audio) + " " + b.Note)}, b.Restricted)
	if err != nil || len(b.Audio) == 0 {
		return err
	}
	// A recording that is made while the clock is behind must not pass for an old one once the clock is set.
	agesFrom := b.Started.Add(j.clock.lag())
	if _, err := tx.Exec(`INSERT INTO recordings (activity_id, time, size, audio) VALUES (?, ?, ?, ?)`, id, agesFrom.UnixMilli(), len(b.Audio), b.Audio); err != nil {
		return err
	}
	return writeEvent(tx, Event{Type: "recording.stored", Time: b.Ended, Group: b.Group, Session: b.Session, Recording: id,
		Who: pocserver.Identity{ID: b.Who, Address: b.Address, Name: b.Name, Anonymous: b.Anonymous}})
}

// nextPacket returns nil for the rest if a recording does not start with a whole packet.
func nextPacket(audio []byte) (p media.Packet, rest []byte) {
	var h tapeHeader
	n, err := binary.Decode(audio, binary.BigEndian, &h)
	if err != nil || len(audio) < n+int(h.Size) || h.Codec == 0 || h.Codec > media.AMRWB {
		return p, nil
	}
	return media.Packet{Format: media.Format{Codec: h.Codec, OctetAlign: h.OctetAlign},
		SSRC: h.SSRC, Seq: h.Seq, Timestamp: h.Timestamp, Payload: audio[n : n+int(h.Size)]}, audio[n+int(h.Size):]
}

// wholePackets cuts off what a crash left half written.
func wholePackets(audio []byte) []byte {
	tail := audio
	for _, rest := nextPacket(tail); rest != nil; _, rest = nextPacket(tail) {
		tail = rest
	}
	return audio[:len(audio)-len(tail)]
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
	for p, rest := nextPacket(audio); rest != nil; p, rest = nextPacket(rest) {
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
	return nil
}
