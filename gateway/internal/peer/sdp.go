package peer

import (
	"cmp"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/sdp/v3"

	"github.com/talkburst/talkburst/pocserver/media"
)

// Formats are what every browser can play, best first. A burst arrives in the
// talker's own format, so nothing is ever encoded to Opus for a browser.
var Formats = []media.Format{{Codec: media.Opus}, {Codec: media.PCMU}, {Codec: media.PCMA}}

var payloadTypes = [...]uint8{media.Opus: 111, media.PCMU: 0, media.PCMA: 8}

// Type preferences (RFC 8445 section 5.1.2.2). TCP's is low, as one lost packet holds up all that follow.
const udpPreference, reflexivePreference, tcpPreference = 126, 110, 90

func priority(preference uint32, rank int) uint32 {
	return preference<<24 | uint32(0xffff-rank)<<8 | 0xff
}

// describe returns the offer: a line for each slot, all on one transport.
func (p *Peer) describe() string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, format+"\r\n", args...) }
	bundle := ""
	for i := range p.offered {
		bundle += fmt.Sprint(" ", i)
	}
	line("v=0\r\no=- %d %d IN IP4 0.0.0.0\r\ns=-\r\nt=0 0", p.offered[0].stream.SSRC(), p.offers)
	line("a=ice-lite\r\na=msid-semantic:WMS *\r\na=group:BUNDLE%s", bundle)
	line("a=fingerprint:sha-256 %s", strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(p.certificate.Certificate[0])), " ", ":"))
	for i, s := range p.offered {
		line("m=audio 9 UDP/TLS/RTP/SAVPF 111 0 8\r\nc=IN IP4 0.0.0.0\r\na=mid:%d\r\na=setup:actpass\r\na=rtcp-mux", i)
		line("a=ice-ufrag:%s\r\na=ice-pwd:%s", p.local.ufrag, []byte(p.local.password))
		line("a=rtpmap:111 opus/48000/2\r\na=fmtp:111 minptime=10;useinbandfec=1\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:8 PCMA/8000")
		line("a=msid:slot-%d slot-%[1]d\r\na=ssrc:%d cname:%s\r\na=ssrc:%[2]d msid:slot-%[1]d slot-%[1]d", i, s.stream.SSRC(), p.local.ufrag)
		if i > 0 {
			line("a=sendonly")
			continue
		}
		line("a=sendrecv") // the microphone comes back on the first
		for rank, ip := range p.candidates {
			line("a=candidate:u%d 1 udp %d %s %d typ host", rank, priority(udpPreference, rank), ip, p.port.Addr().Port())
			line("a=candidate:t%d 1 tcp %d %s %d typ host tcptype passive", rank, priority(tcpPreference, rank), ip, p.port.Addr().Port())
		}
		line("a=end-of-candidates")
	}
	return b.String()
}

// answer is what the browser's SDP says of its transport.
type answer struct {
	credentials
	hash        crypto.Hash
	fingerprint string
	passive     bool // it waits for us to start DTLS
}

func parseAnswer(text string, lines int) (*answer, error) {
	var d sdp.SessionDescription
	if err := d.UnmarshalString(text); err != nil {
		return nil, errors.New("it is not SDP")
	}
	if len(d.MediaDescriptions) != lines {
		return nil, fmt.Errorf("it has %d media lines, and the offer %d", len(d.MediaDescriptions), lines)
	}
	attribute := func(name string) string {
		own, _ := d.MediaDescriptions[0].Attribute(name)
		shared, _ := d.Attribute(name)
		return strings.Clone(cmp.Or(own, shared)) // or the whole text would stay in memory
	}
	algorithm, digest, _ := strings.Cut(attribute("fingerprint"), " ")
	a := &answer{credentials: credentials{attribute("ice-ufrag"), []byte(attribute("ice-pwd"))}, fingerprint: digest, passive: attribute("setup") == "passive"}
	a.hash, _ = fingerprint.HashFromString(algorithm)
	switch {
	case a.ufrag == "" || len(a.password) == 0 || max(len(a.ufrag), len(a.password)) > 256:
		return nil, errors.New("it needs an ice-ufrag and an ice-pwd of at most 256 characters")
	case a.hash < crypto.SHA256 || len(digest) != 3*a.hash.Size()-1:
		return nil, errors.New("it needs a fingerprint of SHA-256 or stronger")
	}
	return a, nil
}
