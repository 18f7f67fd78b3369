package sdp

import (
	"encoding/base64"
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
		if crypto, usable := parseCrypto(value); usable {
			return crypto
		}
	}
	return Crypto{}
}

// parseCrypto reads "tag suite inline:key|lifetime", in which the lifetime is optional.
func parseCrypto(value string) (crypto Crypto, usable bool) {
	words := strings.Fields(value)
	if len(words) != 3 {
		return Crypto{}, false // more words are session parameters, which change the packets
	}
	tag, suite, keyParams := words[0], words[1], words[2]
	if suite != Suite80 && suite != Suite32 {
		return Crypto{}, false
	}
	if strings.Count(keyParams, ":") != 1 {
		return Crypto{}, false // a second colon is a key index, which changes the packets too
	}
	text, _, _ := strings.Cut(strings.TrimPrefix(keyParams, "inline:"), "|")
	masterKey, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(masterKey) != KeySize {
		return Crypto{}, false
	}
	return Crypto{Tag: tag, Suite: suite, Key: [KeySize]byte(masterKey)}, true
}

// Attribute writes the attribute.
func (c Crypto) Attribute() string {
	return "crypto:" + c.Tag + " " + c.Suite + " inline:" + base64.StdEncoding.EncodeToString(c.Key[:])
}

// IsRTP reports whether the line is RTP that we can carry: plain, or SRTP with a key we can use.
func (m Media) IsRTP() bool {
	switch strings.ToUpper(m.Proto) {
	case "RTP/AVP", "RTP/AVPF":
		return true
	case "RTP/SAVP", "RTP/SAVPF":
		return m.Crypto().Suite != ""
	}
	return false
}
