package gateway

import (
	"sync/atomic"

	"github.com/talkburst/talkburst/gateway/internal/message"
)

// memo remembers the latest message of one type with its encoding. What a session
// tells all of its legs reaches them together, so that is enough to encode it once.
type memo[M interface {
	comparable
	message.ToPage
}] struct {
	latest atomic.Pointer[memoEntry[M]]
}

type memoEntry[M any] struct {
	message M
	encoded []byte
}

// encode is message.Encode. Any goroutine may call it.
func (m *memo[M]) encode(next M) []byte {
	entry := m.latest.Load()
	if entry == nil || entry.message != next {
		entry = &memoEntry[M]{next, message.Encode(next)}
		m.latest.Store(entry)
	}
	return entry.encoded
}
