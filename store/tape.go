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

type tape struct {
	journal *Journal
	burst   pocserver.Burst
	audio   []byte
	spoke   bool
}

// Tape starts the record of a burst. It suits pocserver.Server.SetRecorder.
func (j *Journal) Tape(burst pocserver.Burst) pocserver.Tape { return &tape{journal: j, burst: burst} }

func (t *tape) Write(p media.Packet) {
	if t.spoke = true; !t.burst.Record {
		return
	}
	t.audio, _ = binary.Append(t.audio, binary.BigEndian, tapeHeader{p.Format.Codec, p.Format.OctetAlign, p.SSRC, p.Seq, p.Timestamp, uint16(len(p.Payload))})
	if t.audio = append(t.audio, p.Payload...); len(t.audio) >= maxTape {
		t.Close()
		t.burst.Started, t.audio, t.spoke = time.Now(), nil, false
	}
}

func (t *tape) Close() {
	if !t.spoke {
		return
	}
	j, b, audio := t.journal, t.burst, t.audio
	entry := Entry{Kind: KindBurst, Time: b.Started, Ended: time.Now(), Session: b.Session.ID, Group: b.Session.Group, Who: b.Talker.ID, Name: b.Talker.Name}
	j.mu.Lock()
	if j.unwritten+len(audio) > maxUnwritten {
		audio = nil
	}
	j.unwritten += len(audio)
	j.mu.Unlock()
	j.add(maxBacklog/2, func(tx *sql.Tx) error {
		id, err := writeEntry(tx, entry, b.Restricted)
		if err == nil && len(audio) > 0 && !j.full.Load() {
			_, err = tx.Exec(`INSERT INTO recordings (activity_id, time, size, audio) VALUES (?, ?, ?, ?)`, id, entry.Time.UnixMilli(), len(audio), audio)
			err = errors.Join(err, writeEvent(tx, Event{Type: "recording.stored", Time: entry.Ended, Group: entry.Group, Session: entry.Session, Who: b.Talker, Recording: id}))
		}
		return err
	})
}

var errDamagedTape = errors.New("the recording is damaged")

// playTape decodes a recording, with packets put in order and losses concealed.
func playTape(audio []byte) (pcm []int16, err error) {
	var transcoder media.Transcoder
	defer transcoder.Close()
	for len(audio) > 0 && len(pcm) < maxSound {
		var h tapeHeader
		n, err := binary.Decode(audio, binary.BigEndian, &h)
		if err != nil || len(audio) < n+int(h.Size) || h.Codec == 0 || h.Codec > media.AMRWB {
			return nil, errDamagedTape
		}
		transcoder.Push(media.Packet{Format: media.Format{Codec: h.Codec, OctetAlign: h.OctetAlign},
			SSRC: h.SSRC, Seq: h.Seq, Timestamp: h.Timestamp, Payload: audio[n : n+int(h.Size)]})
		pcm, audio = transcoder.AppendSound(pcm), audio[n+int(h.Size):]
	}
	transcoder.Flush()
	return transcoder.AppendSound(pcm), nil
}
