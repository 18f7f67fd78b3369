package store

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	// RecordingRate is the sample rate of a recording as it is played back.
	RecordingRate = 16000
	// maxTape is about four minutes of G.711. A longer burst goes on in a new entry.
	maxTape = 2 << 20
	// maxSound bounds what a recording of strange packets can be made to decode to.
	maxSound = 20 * 60 * RecordingRate
	// maxUnwritten bounds the speech that waits for the disk.
	maxUnwritten = 64 << 20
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

func (t *tape) Write(p media.Packet) {
	if t.spoke = true; !t.record {
		return
	}
	if t.audio = appendPacket(t.audio, p); t.reel == nil {
		t.reel = t.journal.spool.add(&reel{label: t.label, audio: t.audio})
	}
	if t.journal.spool.update(t.reel, t.audio, nil); len(t.audio) >= maxTape {
		t.Close()
		t.Started, t.audio, t.spoke, t.reel = time.Now(), nil, false, nil
	}
}

func (t *tape) Close() {
	if !t.spoke {
		return
	}
	j, l, audio, ended := t.journal, t.label, t.audio, time.Now()
	j.mu.Lock()
	if j.unwritten+len(audio) > maxUnwritten {
		audio = nil
	}
	j.unwritten += len(audio)
	j.mu.Unlock()
	stored := j.add(maxBacklog/2, func(tx *sql.Tx) error { return j.writeBurst(tx, l, ended, audio) })
	if t.reel != nil {
		j.spool.update(t.reel, audio, stored)
	}
}

func (j *Journal) writeBurst(tx *sql.Tx, l label, ended time.Time, audio []byte) error {
	id, err := writeEntry(tx, Entry{Kind: KindBurst, Time: l.Started, Ended: ended, Session: l.Session, Group: l.Group, Who: l.Who, Name: l.Name}, l.Restricted)
	if err != nil || len(audio) == 0 || j.full.Load() {
		return err
	}
	_, err = tx.Exec(`INSERT INTO recordings (activity_id, time, size, audio) VALUES (?, ?, ?, ?)`, id, l.Started.UnixMilli(), len(audio), audio)
	return errors.Join(err, writeEvent(tx, Event{Type: "recording.stored", Time: ended, Group: l.Group, Session: l.Session, Recording: id,
		Who: pocserver.Identity{ID: l.Who, Address: l.Address, Name: l.Name, Anonymous: l.Anonymous}}))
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

// playTape decodes a recording, with packets put in order and losses concealed.
func playTape(audio []byte) (pcm []int16, err error) {
	var transcoder media.Transcoder
	defer transcoder.Close()
	for len(audio) > 0 && len(pcm) < maxSound {
		var p media.Packet
		if p, audio = nextPacket(audio); audio == nil {
			return nil, errDamagedTape
		}
		transcoder.Push(p)
		pcm = transcoder.AppendSound(pcm)
	}
	transcoder.Flush()
	return transcoder.AppendSound(pcm), nil
}
