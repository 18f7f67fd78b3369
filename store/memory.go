package store

import (
	"container/list"
	"slices"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/take"
)

const (
	// maxMemory bounds the bursts in memory, in bytes. The oldest go first.
	maxMemory = 32 << 20
	// burstOverhead is what a burst counts against maxMemory besides its sound.
	burstOverhead = 512
)

// memory holds the bursts of the last few minutes. It knows which are not stored yet, and which had no sound.
// It is the only place for the sound of calls that are not recorded.
type memory struct {
	mu       sync.Mutex
	byTalker map[talker][]*recentBurst
	finished list.List // of *recentBurst, in the order in which they ended
	bytes    int
}

// talker is a user's name or alias in one call.
type talker struct{ session, who string }

// recentBurst is a burst in memory. All but its first two fields need the memory's lock.
type recentBurst struct {
	talker
	started time.Time

	ended     time.Time       // zero while it runs
	stored    <-chan struct{} // closed once the log has it; nil if it gets no entry, as no sound arrived
	sound     burstSound      // empty if the sound is on the disk
	missedBy  map[string]bool // the users who may play the sound
	place     *list.Element   // in finished
	forgetter *time.Timer
}

func (b *recentBurst) size() int { return burstOverhead + b.sound.size() }

// begin notes a burst that has started.
func (m *memory) begin(t talker, started time.Time) *recentBurst {
	b := &recentBurst{talker: t, started: started}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byTalker == nil {
		m.byTalker = make(map[talker][]*recentBurst)
	}
	m.byTalker[t] = append(m.byTalker[t], b)
	return b
}

// finish notes the end of a burst, and forgets the burst when its life is over.
func (m *memory) finish(b *recentBurst, ended time.Time, stored <-chan struct{}, sound burstSound, life time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b.ended, b.stored, b.sound = ended, stored, sound
	b.place = m.finished.PushBack(b)
	b.forgetter = time.AfterFunc(life, func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.forget(b)
	})
	m.grow(b.size())
}

// grow counts more bytes, and makes room for them. It needs the lock.
func (m *memory) grow(bytes int) {
	m.bytes += bytes
	for m.bytes > maxMemory {
		m.forget(m.finished.Front().Value.(*recentBurst))
	}
}

// forget needs the lock.
func (m *memory) forget(b *recentBurst) {
	if b.place == nil {
		return // its timer fired just as room was made
	}
	b.forgetter.Stop()
	m.finished.Remove(b.place)
	m.bytes -= b.size()
	b.place, b.sound = nil, burstSound{}
	m.byTalker[b.talker] = slices.DeleteFunc(m.byTalker[b.talker], func(other *recentBurst) bool { return other == b })
	if len(m.byTalker[b.talker]) == 0 {
		delete(m.byTalker, b.talker)
	}
}

func (m *memory) clear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.finished.Len() > 0 {
		m.forget(m.finished.Front().Value.(*recentBurst))
	}
}

// withSound returns an entry's burst if its sound is in memory, and else nil. It needs the lock.
func (m *memory) withSound(e Entry) *recentBurst {
	for _, b := range m.byTalker[talker{e.Session, e.Who}] {
		if b.started.UnixMilli() == e.Time.UnixMilli() && len(b.sound.live) > 0 {
			return b
		}
	}
	return nil
}

// soundOf returns an entry's sound, which is empty unless it is in memory. It also says whether a user has missed the burst.
func (m *memory) soundOf(e Entry, user string) (sound burstSound, missed bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b := m.withSound(e)
	if b == nil {
		return burstSound{}, false
	}
	return b.sound, b.missedBy[user]
}

// noteMissed lets a user play an entry's sound, for as long as that is in memory. It reports whether it is.
func (m *memory) noteMissed(e Entry, user string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	b := m.withSound(e)
	if b == nil {
		return false
	}
	if b.missedBy == nil {
		b.missedBy = make(map[string]bool)
	}
	b.missedBy[user] = true
	return true
}

// addCopy adds to an entry's sound, if that is still in memory.
func (m *memory) addCopy(e Entry, c pageCopy) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if b := m.withSound(e); b != nil {
		b.sound.copies = append(slices.Clip(b.sound.copies), c)
		m.grow(len(c.audio))
	}
}

// unlogged returns what the log cannot tell of a take's talker: whether a burst of theirs that could be
// the take's is yet to be stored, and the bursts in which no sound arrived. Those have no ID.
func (m *memory) unlogged(t take.Take) (pending bool, silent []Entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, b := range m.byTalker[talker{t.Session, t.Who}] {
		switch {
		case b.started.After(t.Started.Add(maxLead)):
		case b.ended.IsZero():
			return true, nil
		case b.ended.Before(t.Started):
		case b.stored == nil:
			silent = append(silent, Entry{Time: b.started, Ended: b.ended})
		case !isClosed(b.stored):
			return true, nil
		}
	}
	return false, silent
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
