package sdp

import (
	"encoding/base64"
	"slices"
	"strings"
)

// KeySize is the size of an SRTP master key with its salt.
const KeySize = 30

// The SRTP suites.
const (
	Suite80 = "AES_CM_128_HMAC_SHA1_80"
	Suite32 = "AES_CM_128_HMAC_SHA1_32"
)

// Crypto is a crypto attribute (RFC 4568). The zero value is none.
type Crypto struct {
	Tag, Suite string
	Key        [KeySize]byte
}

// Crypto returns the line's first crypto attribute that we can use.
func (m Media) Crypto() Crypto {
	for _, value := range m.All("crypto") {
		words := strings.Fields(value)
		if len(words) != 3 || words[1] != Suite80 && words[1] != Suite32 || strings.Count(words[2], ":") != 1 {
			continue // session parameters and key indexes both change the packets
		}
		text, _, _ := strings.Cut(strings.TrimPrefix(words[2], "inline:"), "|")
		if key, err := base64.StdEncoding.DecodeString(text); err == nil && len(key) == KeySize {
			return Crypto{words[0], words[1], [KeySize]byte(key)}
		}
	}
	return Crypto{}
}

// Attribute writes the attribute.
func (c Crypto) Attribute() string {
	return "crypto:" + c.Tag + " " + c.Suite + " inline:" + base64.StdEncoding.EncodeToString(c.Key[:])
}

// IsRTP reports whether the line is RTP that we can carry: plain, or SRTP with a key we can use.
func (m Media) IsRTP() bool {
	proto := strings.ToUpper(m.Proto)
	return slices.Contains([]string{"RTP/AVP", "RTP/AVPF"}, proto) ||
		slices.Contains([]string{"RTP/SAVP", "RTP/SAVPF"}, proto) && m.Crypto().Suite != ""
}
