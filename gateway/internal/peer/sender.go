package peer

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/talkburst/talkburst/gateway/internal/udp"
	"github.com/talkburst/talkburst/pocserver/media"
)

// maxJobs is a fraction of a second of one core's work. Later speech is dropped.
const maxJobs = 1 << 16

const lookAhead = 32

// sender encrypts and sends for its share of the peers. There is one for each
// core, so a session only hands its packets over, and is free for the next press.
type sender struct {
	batch         *udp.Batch
	header        rtp.Header // for SRTP to parse into, or it would allocate one
	fetched       uint32     // of no use, but that the compiler must then do the reading
	wake          chan struct{}
	sent, dropped atomic.Uint64

	mu   sync.Mutex
	jobs []job
}

// job is a packet for a slot or, with no slot, RTCP in the packet's payload.
type job struct {
	peer   *Peer
	slot   *slot
	packet media.Packet
}

func newSender(socket *udp.Socket) *sender {
	return &sender{batch: socket.NewBatch(), wake: make(chan struct{}, 1)}
}

func (s *sender) add(j job) {
	s.mu.Lock()
	waiting := len(s.jobs)
	if waiting < maxJobs {
		s.jobs = append(s.jobs, j)
	}
	s.mu.Unlock()
	switch waiting {
	case 0:
		select {
		case s.wake <- struct{}{}:
		default:
		}
	case maxJobs:
		s.dropped.Add(1)
	}
}

func (s *sender) run(closing <-chan struct{}) {
	var jobs []job
	for {
		select {
		case <-closing:
			return
		case <-s.wake:
		}
		s.mu.Lock()
		jobs, s.jobs = s.jobs, jobs[:0]
		s.mu.Unlock()
		s.send(jobs)
		clear(jobs)
	}
}

func (s *sender) send(jobs []job) {
	now, sent := time.Now(), uint64(0)
	for i := range jobs {
		if i%lookAhead == 0 {
			s.fetch(jobs[i:min(i+lookAhead, len(jobs))])
		}
		switch j := &jobs[i]; {
		case j.slot == nil:
			s.sendRTCP(j.peer, j.packet.Payload)
		case s.sendRTP(now, j):
			sent++
		}
	}
	s.batch.Flush()
	s.sent.Add(sent)
}

// fetch reads a little of what each job will need. Between two packets a listener's
// state leaves the cache; in loops this short, the waits for it overlap.
func (s *sender) fetch(jobs []job) {
	for i := range jobs {
		if j := &jobs[i]; j.slot != nil {
			if r := j.peer.selected.Load(); r.via == nil && r.target != (udp.Target{}) {
				s.fetched += j.slot.stream.SSRC() + j.slot.packets
			}
		}
	}
	for i := range jobs {
		if j := &jobs[i]; j.slot != nil {
			roc, _ := j.peer.out.ROC(j.slot.stream.SSRC())
			s.fetched += roc
		}
	}
}

func (s *sender) sendRTP(now time.Time, j *job) bool {
	plain := j.slot.appendRTP(s.batch.Buffer(), now, &j.packet)
	if plain == nil {
		return false
	}
	packet, err := j.peer.out.EncryptRTP(plain, plain, &s.header)
	if err != nil {
		return false
	}
	j.peer.selected.Load().queue(packet, s.batch)
	if report := j.slot.report(now, j.peer.local.ufrag); report != nil {
		s.sendRTCP(j.peer, report)
	}
	return true
}

func (s *sender) sendRTCP(p *Peer, plain []byte) {
	if packet, err := p.out.EncryptRTCP(s.batch.Buffer(), plain, nil); err == nil {
		p.selected.Load().queue(packet, s.batch)
	}
}
