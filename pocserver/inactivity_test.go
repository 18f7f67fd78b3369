package pocserver

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// videoLeg is a leg that can carry streams, and ignores them.
type videoLeg struct{ *leg }

func (videoLeg) Restream([]Stream)            {}
func (videoLeg) Relay(int, []byte)            {}
func (videoLeg) Control(string, tbcp.Message) {}

// videoChat puts a user into a yard that times out, with video on a floor of its own.
func (w *world) videoChat(user string, whenSpeechInactive bool) *Participant {
	w.Helper()
	w.edit("yard", func(g *Group) {
		g.Policy = PolicyOverride{Inactivity: new(30 * time.Second), ReleaseWhenSpeechInactive: &whenSpeechInactive}
	})
	d := w.devices[user]
	d.terms.Streams = []Stream{{Media: "video", Floor: "picture"}}
	p, err := w.Call(w.Context(), Call{From: user, Group: "yard", Terms: d.terms}, videoLeg{d.newLeg()})
	if err != nil {
		w.Fatal(err)
	}
	return p
}

func TestWhichFloorsMustBeInactive(t *testing.T) {
	for name, c := range map[string]struct {
		whenSpeechInactive bool
		usedAt20s          string
		lasts              time.Duration
	}{
		"on, video used":   {true, "picture", 30 * time.Second},
		"off, video used":  {false, "picture", 50 * time.Second},
		"off, speech used": {false, SpeechFloor, 50 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				ann := w.videoChat("ann", c.whenSpeechInactive)
				w.videoChat("bob", c.whenSpeechInactive) // nobody gets a floor alone
				w.wait(20 * time.Second)
				for _, m := range []tbcp.Message{tbcp.Request{}, tbcp.Release{IgnoreSeq: true}} {
					if c.usedAt20s == SpeechFloor {
						ann.TBCP(m)
					} else {
						ann.Control(c.usedAt20s, m)
					}
				}
				w.wait(c.lasts - 21*time.Second)
				w.ended("", "ann")
				w.wait(2 * time.Second)
				w.ended(CauseInactive, "ann")
			})
		})
	}
}

func TestASessionEndsWhenNoFloorIsLeft(t *testing.T) {
	for _, whenSpeechInactive := range []bool{true, false} {
		inWorld(t, func(w *world) {
			ann := w.videoChat("ann", whenSpeechInactive)
			terms := ann.Agreed
			terms.Formats = nil
			_, err := ann.Modify(terms)
			w.is(err, nil)
			w.wait(time.Second)
			w.ended("", "ann")

			terms.Streams = []Stream{{ID: terms.Streams[0].ID, Media: "video"}}
			_, err = ann.Modify(terms)
			w.is(err, nil)
			w.ended(CauseInactive, "ann")
		})
	}
}
