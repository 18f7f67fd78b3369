//go:build long

package store

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
)

// whileLocked runs f once the journal is stuck at a locked database, and then lets it catch up.
func whileLocked(t *testing.T, s *Store, j *Journal, f func()) {
	must(t, j.Sync(t.Context()))
	must(t, open(t, s.dir).Edit(t.Context(), func(*Edit) error {
		j.tidy()
		for tick := time.Tick(10 * time.Millisecond); !j.failing.Load(); {
			<-tick
		}
		f()
		return nil
	}), j.Sync(t.Context()))
}

func count(t *testing.T, s *Store, query string) (n int) {
	must(t, s.readers.QueryRow(query).Scan(&n))
	return n
}

func TestLongAFullBacklogLosesHistoryBeforeTheAuditLog(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	expel := pocserver.AuditEntry{Action: pocserver.AuditExpel, Actor: "desk"}
	whileLocked(t, s, j, func() {
		for range 10 * maxBacklog {
			j.note(pocserver.ParticipantJoined, "ann", time.Now())
		}
		for range 10 * maxBacklog {
			j.Audit(expel)
		}
	})
	j.Audit(expel)
	must(t, j.Sync(t.Context()))
	history, audit := count(t, s, `SELECT count(*) + (SELECT count(*) FROM events) FROM stays`), count(t, s, `SELECT count(*) FROM audit`)
	// The three writes of tidy may have been in the backlog too.
	if history < maxBacklog/2-3 || history > maxBacklog/2 || audit != maxBacklog/2+1 || j.Trouble() != "" {
		t.Errorf("%d of history and %d of the audit log were kept; %s", history, audit, j.Trouble())
	}
}

func TestLongBurstsPastTheLimitAreLoggedWithoutTheirSound(t *testing.T) {
	const bursts, burstSize = 10 * maxUnwritten >> 20, 1 << 20
	s := fleet(t)
	j := journal(t, s, Retention{})
	packet := media.Packet{Format: media.Format{Codec: media.PCMU}}
	packet.Payload = make([]byte, 1024-len(appendPacket(nil, packet)))
	whileLocked(t, s, j, func() {
		for range bursts {
			tape := j.Tape(pocserver.Burst{Session: session, Started: time.Now(), Record: true})
			for range burstSize / 1024 {
				tape.Write(packet)
			}
			tape.Close()
		}
	})
	j.say("desk", 500, false, time.Now())
	must(t, j.Sync(t.Context()))
	logged, recorded := count(t, s, `SELECT count(*) FROM activity`), count(t, s, `SELECT count(*) FROM recordings`)
	if logged != bursts+1 || recorded != maxUnwritten/burstSize+1 {
		t.Errorf("%d bursts were logged, and %d of them recorded", logged, recorded)
	}
}
