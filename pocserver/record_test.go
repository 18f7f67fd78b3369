package pocserver

import (
	"maps"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/media"
)

type blankTape struct{}

func (blankTape) Write(media.Packet) {}
func (blankTape) Close()             {}

func TestPatchedSpeechIsRecordedOnlyIfBothGroupsAre(t *testing.T) {
	for _, recorded := range []map[string]bool{
		{"fleet": false, "yard": true},
		{"fleet": true, "yard": false},
		{"fleet": true, "yard": true},
	} {
		inWorld(t, func(w *world) {
			for group, record := range recorded {
				w.edit(group, func(g *Group) { g.Record = record })
			}
			got := make(map[string]bool)
			w.SetRecorder(func(b Burst) Tape {
				w.mu.Lock()
				defer w.mu.Unlock()
				got[b.Session.Group] = b.Record
				return blankTape{}
			})
			fleet, _ := w.patched()
			fleet.say(500, time.Second)
			w.heard("cy", 500, time.Second)

			w.mu.Lock()
			defer w.mu.Unlock()
			if want := map[string]bool{"fleet": recorded["fleet"], "yard": recorded["fleet"] && recorded["yard"]}; !maps.Equal(got, want) {
				w.Errorf("with groups recorded %v, the bursts are %v, want %v", recorded, got, want)
			}
		})
	}
}
