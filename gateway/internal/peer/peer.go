package peer

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/pocserver/media"
)

// MaxSlots is how many calls one peer can play at once.
const MaxSlots = 32

// State is the state of a peer's media path.
type State uint8

// A peer goes from Connecting to Up to Down, and never back: a path that
// failed is replaced by a new peer.
const (
	Connecting State = iota
	Up
	Down
)

// Peer is one WebRTC connection. Send and State are safe for concurrent use;
// the other methods belong to one goroutine.
type Peer struct {
	pc       *webrtc.PeerConnection
	slots    [MaxSlots]atomic.Pointer[slot]
	count    int
	deadline time.Time
}

// New returns a peer with no slots yet. speech gets the microphone's packets,
// and changed a hint to read State again; both run on other goroutines.
func (p *Port) New(speech func(media.Packet), changed func()) (*Peer, error) {
	pc, err := p.api.NewPeerConnection(webrtc.Configuration{BundlePolicy: webrtc.BundlePolicyMaxBundle})
	if err != nil {
		return nil, err
	}
	pc.OnConnectionStateChange(func(webrtc.PeerConnectionState) { changed() })
	pc.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) { readMicrophone(track, speech) })
	return &Peer{pc: pc, deadline: time.Now().Add(connectTimeout)}, nil
}

func readMicrophone(track *webrtc.TrackRemote, speech func(media.Packet)) {
	for {
		packet, _, err := track.ReadRTP()
		if errors.Is(err, webrtc.ErrCodecNotFound) {
			continue
		} else if err != nil {
			return
		}
		for codec, payloadType := range payloadTypes {
			if payloadType == packet.PayloadType && len(packet.Payload) > 0 {
				speech(media.Packet{Format: media.Format{Codec: codec}, SSRC: packet.SSRC,
					Seq: packet.SequenceNumber, Timestamp: packet.Timestamp, Payload: packet.Payload})
			}
		}
	}
}

// State returns the state of the media path.
func (p *Peer) State() State {
	switch p.pc.ConnectionState() {
	case webrtc.PeerConnectionStateConnected:
		return Up
	case webrtc.PeerConnectionStateNew, webrtc.PeerConnectionStateConnecting:
		if time.Now().Before(p.deadline) {
			return Connecting
		}
	}
	return Down
}

// Offer grows the peer to n slots, and returns the SDP that says so. It returns
// "" if there are enough already, or an earlier offer is still unanswered.
func (p *Peer) Offer(n int) (string, error) {
	if n = min(n, MaxSlots); n <= p.count || p.pc.SignalingState() != webrtc.SignalingStateStable {
		return "", nil
	}
	for ; p.count < n; p.count++ {
		direction := webrtc.RTPTransceiverDirectionSendonly
		if p.count == 0 {
			direction = webrtc.RTPTransceiverDirectionSendrecv // the microphone comes back on the first
		}
		s := &slot{id: "slot-" + strconv.Itoa(p.count), stream: media.NewStream()}
		transceiver, err := p.pc.AddTransceiverFromTrack(s, webrtc.RTPTransceiverInit{Direction: direction})
		if err != nil {
			return "", err
		}
		p.slots[p.count].Store(s)
		go discardRTCP(transceiver.Sender())
	}
	offer, err := p.pc.CreateOffer(nil)
	if err != nil {
		return "", err
	}
	gathered := webrtc.GatheringCompletePromise(p.pc)
	if err := p.pc.SetLocalDescription(offer); err != nil {
		return "", err
	}
	<-gathered // at once: the only candidates are the port's own addresses
	return p.pc.LocalDescription().SDP, nil
}

// discardRTCP keeps unread reports from piling up.
func discardRTCP(sender *webrtc.RTPSender) {
	buffer := make([]byte, 1500)
	for {
		if _, _, err := sender.Read(buffer); err != nil {
			return
		}
	}
}

var candidateLine = regexp.MustCompile(`(?m)^\s*a=candidate:.*\n?`)

// Answer takes the browser's SDP. Its candidates are ignored, so that nobody
// can make the server send to an address that has not called it first.
func (p *Peer) Answer(sdp string) error {
	answer := webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: candidateLine.ReplaceAllString(sdp, "")}
	if err := p.pc.SetRemoteDescription(answer); err != nil {
		return fmt.Errorf("the SDP answer was refused: %w", err)
	}
	return nil
}

// Send plays a packet in a slot. It is dropped if the slot is not ready.
func (p *Peer) Send(slot int, packet media.Packet) {
	if s := p.slots[slot].Load(); s != nil {
		s.send(packet)
	}
}

// Close ends the connection.
func (p *Peer) Close() {
	_ = p.pc.Close() // fails only to say goodbye on a path that is already dead
}
