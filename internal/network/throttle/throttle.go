// Package throttle slows down the guessing of passwords.
package throttle

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

// Failures are counted for a name at one address, and not for the name alone, so
// that a stranger cannot lock a dispatcher out. They are also counted for the
// address alone, more generously, since a whole fleet may share one.
const (
	failuresPerName    = 10
	failuresPerAddress = 100
	failureWindow      = time.Minute

	bucketCount = 1 << 12
)

// Throttle counts failures in tables of a fixed size, so strangers cannot make it
// use more memory. Addresses whose hashes collide share a bucket. The zero value is ready for use.
type Throttle struct {
	mu        sync.Mutex
	byAddress [bucketCount]bucket
	byName    [bucketCount]bucket
}

// bucket is a leaky bucket. Each failure adds some time to it, and it holds at most failureWindow.
type bucket struct{ emptyAt time.Time }

func (b *bucket) hasRoom(now time.Time, cost time.Duration) bool {
	return !b.emptyAt.Add(cost).After(now.Add(failureWindow))
}

func (b *bucket) add(now time.Time, cost time.Duration) {
	if b.emptyAt.Before(now) {
		b.emptyAt = now
	}
	b.emptyAt = b.emptyAt.Add(cost)
}

func (b *bucket) refund(cost time.Duration) { b.emptyAt = b.emptyAt.Add(-cost) }

var seed = maphash.MakeSeed()

// Take counts an attempt as a failure. If the attempt then succeeds, the caller
// calls refund. If ok is false, the caller must refuse the attempt without checking it.
func (t *Throttle) Take(now time.Time, source netip.Addr, name string) (refund func(), ok bool) {
	const (
		addressCost = failureWindow / failuresPerAddress
		nameCost    = failureWindow / failuresPerName
	)
	source = source.Unmap()
	if source.Is6() { // one host can use any address in its /64
		source = netip.PrefixFrom(source, 64).Masked().Addr()
	}
	forAddress := &t.byAddress[maphash.String(seed, source.String())%bucketCount]
	forName := &t.byName[maphash.String(seed, source.String()+" "+name)%bucketCount]

	t.mu.Lock()
	defer t.mu.Unlock()
	if !forAddress.hasRoom(now, addressCost) || !forName.hasRoom(now, nameCost) {
		return nil, false
	}
	forAddress.add(now, addressCost)
	forName.add(now, nameCost)
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		forAddress.refund(addressCost)
		forName.refund(nameCost)
	}, true
}
