// Package digest is the server's side of SIP digest authentication (RFC 3261
// section 22, RFC 8760), with MD5 and SHA-256.
package digest

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/network/throttle"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

const (
	nonceLife = 2 * time.Minute
	// maxUsed limits the nonces remembered in each of two periods of nonceLife.
	maxUsed = 200_000
	// A nonce is a seed and then its signature. The seed is the time in Unix seconds, and 8 random bytes.
	seedSize      = 16
	signatureSize = 12
)

// The ways in which a check fails.
var (
	ErrAbsent    = errors.New("no credentials for this realm")
	ErrStale     = errors.New("the nonce has expired or been used")
	ErrWrong     = errors.New("wrong user name or secret")
	ErrThrottled = errors.New("too many attempts")
)

// Secrets returns H(user:realm:secret) in hex, for both algorithms.
type Secrets func(user string) (md5HA1, sha256HA1 string, ok bool)

// Realm challenges and checks requests. A challenge costs it no memory: a nonce
// is remembered only once a right answer has used it.
type Realm struct {
	name       string
	secrets    Secrets
	signingKey string
	failures   throttle.Throttle

	// These hold the highest count that each nonce was used with, in this period and in the one before.
	mu               sync.Mutex
	used, usedBefore map[string]uint64
	periodStart      time.Time
}

// NewRealm returns a realm whose nonces no other accepts.
func NewRealm(name string, secrets Secrets) *Realm {
	return &Realm{name: name, secrets: secrets, signingKey: rand.Text()}
}

// Challenge returns a value for WWW-Authenticate. algorithm is MD5 or SHA-256.
func (r *Realm) Challenge(now time.Time, source netip.Addr, algorithm string, stale bool) string {
	seed := make([]byte, seedSize)
	binary.BigEndian.PutUint64(seed, uint64(now.Unix()))
	rand.Read(seed[8:])
	challenge := fmt.Sprintf(`Digest realm="%s", nonce="%x", algorithm=%s, qop="auth"`, r.name, r.nonce(seed, source), algorithm)
	if stale {
		challenge += ", stale=true"
	}
	return challenge
}

// nonce signs a seed for one address. So whoever uses the nonce has shown that they can be reached there.
func (r *Realm) nonce(seed []byte, source netip.Addr) []byte {
	mac := hmac.New(sha256.New, []byte(r.signingKey))
	mac.Write(seed)
	mac.Write(source.AsSlice())
	return slices.Concat(seed, mac.Sum(nil)[:signatureSize])
}

// nonceValid reports whether we gave a nonce to that address, no longer than nonceLife ago.
func (r *Realm) nonceValid(now time.Time, source netip.Addr, nonce []byte) bool {
	if len(nonce) < seedSize {
		return false
	}
	if !hmac.Equal(nonce, r.nonce(nonce[:seedSize], source)) {
		return false
	}
	issued := time.Unix(int64(binary.BigEndian.Uint64(nonce)), 0)
	return now.Sub(issued) <= nonceLife
}

// Check returns the user that one of a request's Authorization values proves.
func (r *Realm) Check(now time.Time, source netip.Addr, method string, values []string) (user string, err error) {
	for _, value := range values {
		scheme, rest, _ := strings.Cut(value, " ")
		credentials := header.ParseParams(rest, ',')
		if strings.EqualFold(scheme, "Digest") && credentials["realm"] == r.name {
			return r.check(now, source, method, credentials)
		}
	}
	return "", ErrAbsent
}

func (r *Realm) check(now time.Time, source netip.Addr, method string, credentials header.Params) (string, error) {
	nonce, _ := hex.DecodeString(credentials["nonce"]) // what cannot be decoded fails the next check
	if !r.nonceValid(now, source, nonce) {
		return "", ErrStale
	}
	user := credentials["username"]
	refund, allowed := r.failures.Take(now, source, user)
	if !allowed {
		return "", ErrThrottled
	}
	// The hashing is done for an unknown user too, so that the time taken does not tell who exists.
	md5HA1, sha256HA1, known := r.secrets(user)
	var want string
	if strings.EqualFold(credentials["algorithm"], "SHA-256") {
		want = expectedResponse(sha256Hex, sha256HA1, method, credentials)
	} else {
		want = expectedResponse(md5Hex, md5HA1, method, credentials)
	}
	matches := hmac.Equal([]byte(want), []byte(strings.ToLower(credentials["response"])))
	if !matches || !known {
		return "", ErrWrong
	}
	refund()

	count := uint64(1) // without qop, a nonce is good once
	if credentials["qop"] != "" {
		count, _ = strconv.ParseUint(credentials["nc"], 16, 32) // one that is no number gives 0, which is refused
	}
	return user, r.markUsed(now, string(nonce), count)
}

// expectedResponse computes the response of RFC 7616 section 3.4.1, or without qop that of RFC 2069.
func expectedResponse(hash func(string) string, ha1, method string, credentials header.Params) string {
	fields := []string{ha1, credentials["nonce"]}
	if credentials["qop"] != "" {
		fields = append(fields, credentials["nc"], credentials["cnonce"], credentials["qop"])
	}
	ha2 := hash(method + ":" + credentials["uri"])
	return hash(strings.Join(append(fields, ha2), ":"))
}

func md5Hex(s string) string    { return fmt.Sprintf("%x", md5.Sum([]byte(s))) }
func sha256Hex(s string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(s))) }

// markUsed refuses a replay: each use of a nonce must have a higher count than the last.
func (r *Realm) markUsed(now time.Time, nonce string, count uint64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.used == nil || now.Sub(r.periodStart) > nonceLife {
		r.usedBefore = r.used
		r.used = make(map[string]uint64)
		r.periodStart = now
	}
	if count <= max(r.used[nonce], r.usedBefore[nonce]) {
		return ErrStale
	}
	if len(r.used) >= maxUsed {
		return ErrThrottled
	}
	r.used[nonce] = count
	return nil
}
