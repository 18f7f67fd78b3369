package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

// replay clicks a control, and waits for a tone to come out anew.
func replay(t *testing.T, b *rig.Browser, control string, hz int) {
	t.Helper()
	before := b.Heard(hz)
	b.Click(control)
	rig.Hears(t, hz, before+250*ms, b)
}

func TestReplaySearchAndExportGiveOnlyWhatOneCouldHear(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{}), s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	ann.Sees("This call is recorded.")
	radio.Say(radioHz, 600*ms)
	talk(t, desk, deskHz, ann)
	desk.Sees("dispatch-1 talked")
	replay(t, desk, "Replay unit-7 talked", radioHz)

	ann.Click("Recent")
	replay(t, ann, "Replay: dispatch-1 talked", deskHz)
	ann.Until(`!document.body.innerText.includes('unit-7 talked')`)
	address := desk.Eval(`rig.control('Save unit-7 talked').pathname`)
	if status := ann.Eval(`fetch($1).then((r) => r.status)`, address); status != 404.0 {
		t.Errorf("a member who asks for another's burst to the dispatcher gets status %v", status)
	}

	desk.Set("Activity of group", "yard")
	desk.Sees("Nothing matches.")
	desk.Set("Activity of group", "fleet")
	desk.Sees("unit-7 talked")
	desk.Set("To", time.Now().Add(-time.Hour).Format("2006-01-02T15:04"))
	desk.Sees("Nothing matches.")
	desk.Set("To", time.Now().Format("2006-01-02T15:04"))
	desk.Type("Activity of unit", "unit-7")
	desk.Until(`document.body.innerText.includes('unit-7 talked') && !document.body.innerText.includes('dispatch-1 talked')`)

	rows, err := csv.NewReader(bytes.NewReader(desk.Download("CSV"))).ReadAll()
	if err != nil || len(rows) != 2 || strings.Join(rows[1][1:4], " ") != "burst fleet unit-7" {
		t.Fatalf("the CSV is %q, %v", rows, err)
	}
	file := desk.Download("Audio")
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	wav, err := fs.ReadFile(archive, rows[1][len(rows[1])-1])
	if err != nil {
		t.Fatal(err)
	}
	const header = 44
	pcm := make([]int16, (len(wav)-header)/2)
	if _, err := binary.Decode(wav[header:], binary.LittleEndian, pcm); err != nil || tone.Duration(pcm, store.RecordingRate, radioHz) < 550*ms {
		t.Errorf("the exported file holds %v of a tone of 600 ms; %v", tone.Duration(pcm, store.RecordingRate, radioHz), err)
	}
}

func TestFullDiskRaisesAWarningAndLeavesSpeechAlone(t *testing.T) {
	t.Parallel()
	disk := rig.Disk(t, 80)
	s := rig.DemoIn(t, disk)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	ann, desk := s.Open("unit-1", rig.Options{}), callFleet(s)
	radio := rig.Answered(t, unit7)
	filler := filepath.Join(disk, "filler")
	if err := os.WriteFile(filler, make([]byte, 80<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal("the disk was not filled:", err)
	}
	talk(t, desk, deskHz, radio)
	desk.Sees("Calls go on, but")
	radio.Say(radioHz, 600*ms)
	rig.Hears(t, radioHz, 500*ms, desk)

	ann.Touch("Emergency")
	desk.Sees("Not stored yet")
	ann.Sees("Emergency NOT confirmed yet.")
	ann.Click("Push to talk") // closes the microphone

	if err := os.Remove(filler); err != nil {
		t.Fatal(err)
	}
	desk.Click("Acknowledge the emergency of unit-1")
	ann.Sees("Emergency acknowledged by dispatch-1.")
	desk.Sees("unit-7 talked") // the row waited
	radio.Say(bobHz, 600*ms)
	desk.Until(`!document.body.innerText.includes('Calls go on, but')`)
	radio.Say(annHz, 600*ms)
	desk.Until(`document.body.innerText.split('unit-7 talked').length === 4`)
	replay(t, desk, "Replay unit-7 talked", annHz)
}

func TestTextMessagesReachAGroupOrAUnit(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	ann, unit7 := s.Open("unit-1", rig.Options{}), s.Handset(handset.Config{User: "unit-7"})
	desk := s.Open("dispatch-1", rig.Options{})
	desk.Click("fleet")
	desk.Type("Message to the group", "Bridge closed, go by Mühlweg")
	desk.Press("Enter")
	ann.Sees("dispatch-1 wrote: Bridge closed, go by Mühlweg")
	desk.Click("unit-7")
	desk.Type("Message to units", "Only you")
	desk.Press("Enter")
	rig.Until(t, "the handset has both by SIP MESSAGE", func() bool {
		return strings.Contains(unit7.Received(), "Mühlweg") && strings.Contains(unit7.Received(), "Only you")
	})

	ann.Click("Recent (1)")
	ann.Click("Reply: dispatch-1 wrote")
	ann.Type("Message to dispatch-1", "On my way")
	ann.Press("Enter")
	desk.Sees("unit-1 wrote to dispatch-1: On my way")
	ann.Sees("On my way")
	ann.Until(`!rig.received.join().includes('Only you')`)
}
