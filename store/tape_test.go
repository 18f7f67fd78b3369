package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

func TestABurstThatACrashCutShortIsKeptOnce(t *testing.T) {
	s := fleet(t)
	j, spool := s.Journal(Retention{}), filepath.Join(s.dir, spoolFolder)
	recording := j.Tape(pocserver.Burst{
		Session: pocserver.Session{ID: "s-1", Group: "fleet"},
		Talker:  pocserver.Identity{ID: "anonymous-1", Name: "Anonymous-1", Anonymous: true},
		Started: time.Now(), Record: true, Restricted: true,
	})
	packet := media.Packet{Format: media.Format{Codec: media.PCMU}}
	encoder, err := media.NewEncoder(packet.Format, 8000)
	must(t, err)
	for _, packet.Payload = range encoder.Encode(tone.Sine(700, 8000, time.Second)) {
		recording.Write(packet)
		packet = packet.Next()
	}
	var left []byte // as a crash would leave it
	limit := time.Now().Add(20 * time.Second)
	poll := time.Tick(10 * time.Millisecond)
	for !bytes.HasSuffix(left, recording.(*tape).audio) {
		<-poll
		if files, _ := filepath.Glob(spool + "/*"); files != nil {
			left, _ = os.ReadFile(files[0])
		}
		if time.Now().After(limit) {
			t.Fatal("it was not spooled")
		}
	}
	recording.Close()
	j.Close()

	for name, s := range map[string]*Store{"before the commit": fleet(t), "after it": s} {
		spool := filepath.Join(s.dir, spoolFolder)
		must(t, os.MkdirAll(spool, 0o700))
		must(t, os.WriteFile(spool+"/torn", append(left, 1, 0, 0), 0o600))
		must(t, os.WriteFile(spool+"/empty", left[:20], 0o600))
		s.Journal(Retention{}).Close()
		entries, err := s.Activity(t.Context(), "desk", Search{Limit: 9})
		others, _ := s.Activity(t.Context(), "bob", Search{Limit: 9})
		files, _ := os.ReadDir(spool)
		must(t, err)
		if len(entries) != 1 || entries[0].Who != "anonymous-1" {
			t.Fatalf("%s: the log has %+v", name, entries)
		}
		if noted := entries[0].Text == noteStopped; noted != (name == "before the commit") {
			t.Errorf("%s: the entry says %q", name, entries[0].Text)
		}
		if len(others) > 0 {
			t.Errorf("%s: a member who could not hear the burst sees %+v", name, others)
		}
		if len(files) > 0 {
			t.Errorf("%s: the spool still has %v", name, files)
		}
		_, pcm, err := s.Recording(t.Context(), "desk", nil, entries[0].ID)
		if heard := tone.Duration(pcm, RecordingRate, 700); err != nil || heard < 980*time.Millisecond {
			t.Errorf("%s: %v can be heard: %v", name, heard, err)
		}
	}
}

// FuzzTape plays what a damaged database, or a backup from elsewhere, could hold.
func FuzzTape(f *testing.F) {
	payload := []byte("\xf8\xff\xfe some speech, more or less")
	for codec := media.Opus; codec <= media.AMRWB; codec++ {
		var audio []byte
		for seq := range uint16(3) {
			p := media.Packet{Format: media.Format{Codec: codec}, Seq: seq, Timestamp: uint32(seq) * 160, Payload: payload}
			audio = appendPacket(audio, p)
		}
		f.Add(audio)
	}
	f.Fuzz(func(t *testing.T, audio []byte) {
		if pcm, err := playTape(audio); err != nil && pcm != nil || len(pcm) > 2*maxSound {
			t.Errorf("got %d samples, and %v", len(pcm), err)
		}
		if _, err := playTape(wholePackets(audio)); err != nil {
			t.Error("whole packets give", err)
		}
	})
}
