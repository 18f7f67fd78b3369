// Package digest is the server's side of SIP digest authentication (RFC 3261
// section 22, RFC 8760), with MD5 and SHA-256.
package digest

import (
	"cmp"
	"crypto/hmac"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/throttle"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

const (
	nonceLife = 2 * time.Minute
	// maxUsed limits the nonces remembered in each of two periods of nonceLife.
	maxUsed = 200_000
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
	name     string
	secrets  Secrets
	key      string
	failures throttle.Throttle

	mu           sync.Mutex
	used, before map[string]uint64 // the highest count for each nonce
	turned       time.Time
}

// NewRealm returns a realm whose nonces no other accepts.
func NewRealm(name string, secrets Secrets) *Realm {
	return &Realm{name: name, secrets: secrets, key: rand.Text()}
}

// Challenge returns a value for WWW-Authenticate. algorithm is MD5 or SHA-256.
func (r *Realm) Challenge(now time.Time, source netip.Addr, algorithm string, stale bool) string {
	seed := append(binary.BigEndian.AppendUint64(nil, uint64(now.Unix())), make([]byte, 8)...)
	rand.Read(seed[8:])
	challenge := fmt.Sprintf(`Digest realm="%s", nonce="%x", algorithm=%s, qop="auth"`, r.name, r.sign(seed, source), algorithm)
	if stale {
		challenge += ", stale=true"
	}
	return challenge
}

// sign ties a nonce to an address, so that whoever uses it can be reached there.
func (r *Realm) sign(seed []byte, source netip.Addr) []byte {
	mac := hmac.New(sha256.New, []byte(r.key))
	mac.Write(seed)
	mac.Write(source.AsSlice())
	return mac.Sum(seed[:16:16])[:28]
}

// Check returns the user that one of a request's Authorization values proves.
func (r *Realm) Check(now time.Time, source netip.Addr, method string, values []string) (user string, err error) {
	for _, value := range values {
		scheme, rest, _ := strings.Cut(value, " ")
		if c := header.ParseParams(rest, ','); strings.EqualFold(scheme, "Digest") && c["realm"] == r.name {
			return r.check(now, source, method, c)
		}
	}
	return "", ErrAbsent
}

func (r *Realm) check(now time.Time, source netip.Addr, method string, c header.Params) (string, error) {
	nonce, _ := hex.DecodeString(c["nonce"])
	if len(nonce) < 16 || !hmac.Equal(nonce, r.sign(nonce[:16], source)) ||
		now.Sub(time.Unix(int64(binary.BigEndian.Uint64(nonce)), 0)) > nonceLife {
		return "", ErrStale
	}
	user := c["username"]
	refund, ok := r.failures.Take(now, source, user)
	if !ok {
		return "", ErrThrottled
	}
	ha1, sha256HA1, known := r.secrets(user)
	hash := func(s string) string { return fmt.Sprintf("%x", md5.Sum([]byte(s))) }
	if strings.EqualFold(c["algorithm"], "SHA-256") {
		ha1, hash = sha256HA1, func(s string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(s))) }
	}
	proof, count := []string{ha1, c["nonce"]}, uint64(1) // without qop, a nonce is good once
	if c["qop"] != "" {
		proof = append(proof, c["nc"], c["cnonce"], c["qop"])
		count, _ = strconv.ParseUint(c["nc"], 16, 32)
	}
	want := hash(strings.Join(append(proof, hash(method+":"+c["uri"])), ":"))
	if !hmac.Equal([]byte(want), []byte(strings.ToLower(c["response"]))) || !known {
		return "", ErrWrong
	}
	refund()
	return user, r.use(now, string(nonce), count)
}

// use refuses a replay.
func (r *Realm) use(now time.Time, nonce string, count uint64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.used == nil || now.Sub(r.turned) > nonceLife {
		r.used, r.before, r.turned = make(map[string]uint64), r.used, now
	}
	switch {
	case count <= cmp.Or(r.used[nonce], r.before[nonce]):
		return ErrStale
	case len(r.used) >= maxUsed:
		return ErrThrottled
	}
	r.used[nonce] = count
	return nil
}
