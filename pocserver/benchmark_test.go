package pocserver

import (
	"context"
	"fmt"
	"testing"

	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// countingLeg counts the packets that it is sent, and is always alive.
type countingLeg struct {
	participant *Participant
	packets     int
}

func (l *countingLeg) Start(p *Participant) { l.participant = p }
func (l *countingLeg) TBCP(tbcp.Message)    {}
func (l *countingLeg) RTP(media.Packet)     { l.packets++ }
func (l *countingLeg) Probe()               { l.participant.Alive() }
func (l *countingLeg) End(Cause)            {}

type noAuditor struct{}

func (noAuditor) Audit(AuditEntry)           {}
func (noAuditor) Sync(context.Context) error { return nil }

// chatDirectory has groups g0, g1 and so on, whose members are g0-0, g0-1 and so on.
func chatDirectory(groups, members int) *Directory {
	d := &Directory{Users: map[string]User{}, Groups: map[string]Group{}}
	for i := range groups {
		g := Group{Name: fmt.Sprint("g", i), Kind: Chat, Members: map[string]Rights{}}
		for j := range members {
			user := fmt.Sprint(g.Name, "-", j)
			d.Users[user] = User{Name: user}
			g.Members[user] = Rights{}
		}
		d.Groups[g.Name] = g
	}
	return d
}

// serveAll starts a server on which every member is in their group's session.
func serveAll(b *testing.B, d *Directory) (*Server, map[string]*countingLeg) {
	settings := DefaultSettings()
	settings.Floor.TalkLimit = 0
	srv := New(settings, d, noAuditor{})
	b.Cleanup(srv.Close)
	terms := Terms{Formats: []media.Format{pcmu}, MaxPriority: tbcp.PriorityNormal}
	legs := make(map[string]*countingLeg)
	for _, g := range d.Groups {
		for user := range g.Members {
			legs[user] = &countingLeg{}
			if _, err := srv.Call(b.Context(), Call{From: user, Group: g.Name, Terms: terms}, legs[user]); err != nil {
				b.Fatal(err)
			}
		}
	}
	return srv, legs
}

func BenchmarkSpeechTo500(b *testing.B) {
	_, legs := serveAll(b, chatDirectory(1, 501))
	talker, listener := legs["g0-0"].participant, legs["g0-1"]
	talker.packets = nil // no limit on the rate
	talker.TBCP(tbcp.Request{})
	packet := media.Packet{Format: pcmu, Payload: make([]byte, 160)}
	b.ReportAllocs()
	for b.Loop() {
		packet.Seq++
		talker.RTP(packet)
		if packet.Seq%(maxInFlight/2) == 0 {
			talker.ReportFaults(0) // waits for the session, so that no packet is dropped
		}
	}
	talker.Leave()
	if listener.packets != b.N {
		b.Fatalf("a listener got %d packets of %d", listener.packets, b.N)
	}
}

func BenchmarkEditOneGroupOf1000(b *testing.B) {
	directories := []*Directory{chatDirectory(1000, 2), chatDirectory(1000, 2)}
	directories[1].Groups["g0"].Members["g0-0"] = Rights{Invite: true}
	srv, _ := serveAll(b, directories[0])
	for i := 1; b.Loop(); i++ {
		srv.SetDirectory(directories[i%2])
	}
}
