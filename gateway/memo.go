package gateway

import "sync/atomic"

// memo holds the latest message of one kind. What a session tells all of its
// legs reaches them together, so that is enough to encode it once.
type memo[K comparable] struct {
	latest atomic.Pointer[memoEntry[K]]
}

type memoEntry[K comparable] struct {
	key     K
	message []byte
}

// get returns the message for a key, on which alone it must depend.
func (m *memo[K]) get(key K, encode func(K) []byte) []byte {
	e := m.latest.Load()
	if e == nil || e.key != key {
		e = &memoEntry[K]{key, encode(key)}
		m.latest.Store(e)
	}
	return e.message
}
