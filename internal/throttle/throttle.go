// Package throttle slows down the guessing of passwords.
package throttle

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

// Failures are counted for a name at an address, so that a stranger cannot lock
// a dispatcher out, and more generously for the address, which a fleet may share.
const (
	failuresPerName    = 10
	failuresPerAddress = 100
	failureWindow      = time.Minute
)

// Throttle is a fixed table of leaky buckets, so strangers can make it hold no
// memory. Each holds the time at which it will be empty. The zero value is ready.
type Throttle struct {
	mu      sync.Mutex
	buckets [1 << 13]time.Time
}

var seed = maphash.MakeSeed()

// Take counts an attempt as a failure, until it is refunded. If ok is false,
// the attempt must be refused unchecked.
func (t *Throttle) Take(now time.Time, source netip.Addr, name string) (refund func(), ok bool) {
	if source = source.Unmap(); source.Is6() { // one host commands a whole /64
		source = netip.PrefixFrom(source, 64).Masked().Addr()
	}
	half := uint64(len(t.buckets) / 2)
	charges := map[*time.Time]time.Duration{
		&t.buckets[maphash.String(seed, source.String())%half]:               failureWindow / failuresPerAddress,
		&t.buckets[maphash.String(seed, source.String()+" "+name)%half+half]: failureWindow / failuresPerName,
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for bucket, cost := range charges {
		if bucket.Add(cost).After(now.Add(failureWindow)) {
			return nil, false
		}
	}
	for bucket, cost := range charges {
		if bucket.Before(now) {
			*bucket = now
		}
		*bucket = bucket.Add(cost)
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		for bucket, cost := range charges {
			*bucket = bucket.Add(-cost)
		}
	}, true
}
