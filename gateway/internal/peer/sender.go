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

// prefetchSize is how many jobs are prefetched at a time.
const prefetchSize = 32

// stampEvery is how many packets go to a peer between two notes that speech is flowing.
const stampEvery = 4

// sender encrypts and sends for its share of the peers. There is one for each
// core, so a session only hands its packets over, and is free for the next press.
type sender struct {
	batch         *udp.Batch
	header        rtp.Header // for SRTP to parse into, or it would allocate one
	prefetched    uint32     // never read; it keeps the compiler from dropping prefetch's reads
	wake          chan struct{}
	sent, dropped atomic.Uint64

	mu   sync.Mutex
	jobs []job
}

// job is a packet for a slot or, with no slot, any other task that needs a peer's keys or slots.
type job struct {
	peer   *Peer
	slot   *slot
	packet media.Packet
	task   func(now time.Time)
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
	case 0: // otherwise an earlier job has woken the sender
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
		jobs, s.jobs = s.jobs, jobs[:0] // the two slices take turns, so that neither is allocated again
		s.mu.Unlock()
		s.send(jobs)
		clear(jobs)
	}
}

func (s *sender) send(jobs []job) {
	now := time.Now()
	var sent uint64
	for i := range jobs {
		if i%prefetchSize == 0 {
			s.prefetch(jobs[i:min(i+prefetchSize, len(jobs))])
		}
		j := &jobs[i]
		if j.slot == nil {
			j.task(now)
			continue
		}
		if s.sendRTP(now, j) {
			sent++
		}
	}
	s.batch.Flush()
	s.sent.Add(sent)
}

// prefetch brings each job's state into the CPU's cache, by reading a little of it. A listener's state
// leaves the cache between two packets. In loops this short, the waits for memory overlap.
func (s *sender) prefetch(jobs []job) {
	for i := range jobs {
		if j := &jobs[i]; j.slot != nil {
			if r := j.peer.selected.Load(); r.via == nil && r.target != (udp.Target{}) {
				s.prefetched += j.slot.stream.SSRC() + j.slot.packets
			}
		}
	}
	for i := range jobs {
		if j := &jobs[i]; j.slot != nil {
			roc, _ := j.peer.out.ROC(j.slot.stream.SSRC())
			s.prefetched += roc
		}
	}
}

// sendRTP reports whether the packet went into the batch.
func (s *sender) sendRTP(now time.Time, j *job) bool {
	h, ok := j.slot.next(now, &j.packet)
	if !ok {
		return false
	}
	if h.Marker || j.slot.packets%stampEvery == 0 {
		j.peer.sentAt.Store(int64(now.Sub(j.peer.born)))
	}
	if repair := j.peer.repair.Load(); repair > 0 {
		return s.sendWithCopies(now, j, h, int(repair-1))
	}
	plain := j.slot.appendHeader(s.batch.Buffer(), h, payloadTypes[j.packet.Format.Codec])
	return s.sendPlain(now, j, append(plain, j.packet.Payload...), nil)
}

// sendPlain encrypts a packet that was built in the batch's buffer, and sends it. keep, unless nil, gets a copy of what was sent.
func (s *sender) sendPlain(now time.Time, j *job, plain []byte, keep *[]byte) bool {
	packet, err := j.peer.out.EncryptRTP(plain, plain, &s.header)
	if err != nil {
		return false
	}
	if keep != nil {
		*keep = append((*keep)[:0], packet...)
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
