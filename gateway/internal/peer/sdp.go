package peer

import (
	"cmp"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/sdp/v3"

	"github.com/talkburst/talkburst/gateway/internal/sctp"
	"github.com/talkburst/talkburst/pocserver/media"
)

// Formats are what every browser can play, best first. A burst arrives in the
// talker's own format, so nothing is ever encoded to Opus for a browser.
var Formats = []media.Format{{Codec: media.Opus}, {Codec: media.PCMU}, {Codec: media.PCMA}}

var payloadTypes = [...]uint8{media.Opus: 111, media.PCMU: 0, media.PCMA: 8}

// speechBitRate is what a browser is asked to speak at: enough for wideband speech with error correction.
// Every bit more is paid for by each listener, and three times on a lossy link.
const speechBitRate = 20_000

// redType is the payload type of Opus with copies of earlier packets (RFC 2198).
const redType = 63

// dataMid names the media section of the data channel.
const dataMid = "data"

// Type preferences (RFC 8445 section 5.1.2.2). TCP's is low, as one lost packet holds up all that follow.
const (
	udpPreference       = 126
	reflexivePreference = 110
	tcpPreference       = 90
)

// priority returns an ICE candidate's priority. rank is its address's place in our list, from 0.
func priority(preference uint32, rank int) uint32 {
	return preference<<24 | uint32(0xffff-rank)<<8 | 0xff
}

// sdpWriter builds SDP, a line at a time.
type sdpWriter struct{ strings.Builder }

func (w *sdpWriter) linef(format string, args ...any) { fmt.Fprintf(w, format+"\r\n", args...) }

// mids names the media sections, in order. The data channel's follows the first slot, as a section can never move.
func (p *Peer) mids() (mids []string) {
	for i := range p.offered {
		mids = append(mids, strconv.Itoa(i))
		if i == 0 && p.owner.Datagram != nil {
			mids = append(mids, dataMid)
		}
	}
	return mids
}

// describe returns the offer: a media section for each slot, all on one transport.
func (p *Peer) describe() string {
	mids := p.mids()
	digest := fmt.Sprintf("% X", sha256.Sum256(p.certificate.Certificate[0]))
	var w sdpWriter
	w.linef("v=0")
	w.linef("o=- %d %d IN IP4 0.0.0.0", p.offered[0].stream.SSRC(), p.offers)
	w.linef("s=-")
	w.linef("t=0 0")
	w.linef("a=ice-lite")
	w.linef("a=msid-semantic:WMS *")
	w.linef("a=group:BUNDLE %s", strings.Join(mids, " "))
	w.linef("a=fingerprint:sha-256 %s", strings.ReplaceAll(digest, " ", ":"))
	for _, mid := range mids {
		if index, err := strconv.Atoi(mid); err == nil {
			p.describeSlot(&w, index)
		} else {
			p.describeData(&w)
		}
	}
	return w.String()
}

func (p *Peer) describeTransport(w *sdpWriter, mid string) {
	w.linef("c=IN IP4 0.0.0.0")
	w.linef("a=mid:%s", mid)
	w.linef("a=setup:actpass")
	w.linef("a=ice-ufrag:%s", p.local.ufrag)
	w.linef("a=ice-pwd:%s", []byte(p.local.password))
}

func (p *Peer) describeData(w *sdpWriter) {
	w.linef("m=application 9 UDP/DTLS/SCTP webrtc-datachannel")
	p.describeTransport(w, dataMid)
	w.linef("a=sctp-port:5000")
	w.linef("a=max-message-size:%d", sctp.MaxMessage)
}

func (p *Peer) describeSlot(w *sdpWriter, index int) {
	ssrc := p.offered[index].stream.SSRC()
	name := fmt.Sprint("slot-", index)
	w.linef("m=audio 9 UDP/TLS/RTP/SAVPF 111 %d 0 8", redType)
	p.describeTransport(w, strconv.Itoa(index))
	w.linef("a=rtcp-mux")
	w.linef("a=rtpmap:111 opus/48000/2")
	w.linef("a=rtcp-fb:111 nack")
	w.linef("a=fmtp:111 minptime=10;useinbandfec=1;maxaveragebitrate=%d", speechBitRate)
	w.linef("a=rtpmap:%d red/48000/2", redType)
	w.linef("a=fmtp:%d 111/111", redType)
	w.linef("a=rtpmap:0 PCMU/8000")
	w.linef("a=rtpmap:8 PCMA/8000")
	w.linef("a=msid:%s %s", name, name)
	w.linef("a=ssrc:%d cname:%s", ssrc, p.local.ufrag)
	w.linef("a=ssrc:%d msid:%s %s", ssrc, name, name)
	if index > 0 {
		w.linef("a=sendonly")
		return
	}
	w.linef("a=sendrecv") // the microphone comes back on the first slot
	port := p.port.Addr().Port()
	for rank, ip := range p.candidates {
		w.linef("a=candidate:u%d 1 udp %d %s %d typ host", rank, priority(udpPreference, rank), ip, port)
		w.linef("a=candidate:t%d 1 tcp %d %s %d typ host tcptype passive", rank, priority(tcpPreference, rank), ip, port)
	}
	w.linef("a=end-of-candidates")
}

// answer is what the browser's SDP says of its transport.
type answer struct {
	credentials
	hash        crypto.Hash
	fingerprint string
	passive     bool // it waits for us to start DTLS
	red         bool // it takes redType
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
	a := &answer{
		credentials: credentials{ufrag: attribute("ice-ufrag"), password: []byte(attribute("ice-pwd"))},
		fingerprint: digest,
		passive:     attribute("setup") == "passive",
		red:         slices.Contains(d.MediaDescriptions[0].MediaName.Formats, strconv.Itoa(redType)),
	}
	if !fitsCredential(len(a.ufrag)) || !fitsCredential(len(a.password)) {
		return nil, errors.New("it needs an ice-ufrag and an ice-pwd of at most 256 characters")
	}
	a.hash, _ = fingerprint.HashFromString(algorithm) // an unknown one is 0, which is refused next
	// A digest has two hex digits for each byte, and colons between them.
	if a.hash < crypto.SHA256 || len(digest) != 3*a.hash.Size()-1 {
		return nil, errors.New("it needs a fingerprint of SHA-256 or stronger")
	}
	return a, nil
}

func fitsCredential(length int) bool { return length > 0 && length <= 256 }
