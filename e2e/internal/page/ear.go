package page

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
)

// Heard gets each decrypted payload, with the time at which the system put it in the socket.
type Heard func(payload []byte, arrived time.Time)

// EarOptions says what an Ear can do.
type EarOptions struct {
	Heard      Heard // or nil
	Microphone bool
	// Datagrams makes it accept what a browser with the SDK accepts: a data channel, RED and NACK.
	Datagrams bool
}

// Ear is a WebRTC connection that answers offers, from a socket of its own.
type Ear struct {
	*Socket
	options    EarOptions
	mux        ice.UDPMux
	pc         *webrtc.PeerConnection
	microphone *webrtc.TrackLocalStaticRTP
	up         chan struct{}
	header     rtp.Header
	hasChannel bool
}

// NewEar returns an Ear that has had no offer yet.
func NewEar(options EarOptions) (*Ear, error) {
	socket, err := newSocket()
	if err != nil {
		return nil, err
	}
	logs := &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}
	mux := ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: logs.NewLogger("")})
	e := &Ear{Socket: socket, options: options, mux: mux, up: make(chan struct{})}
	if err := e.createConnection(logs); err != nil {
		return nil, errors.Join(err, mux.Close())
	}
	connected := sync.OnceFunc(func() { close(e.up) })
	e.pc.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateConnected {
			connected()
		}
	})
	e.pc.OnTrack(e.listen)
	return e, nil
}

// listen reads a track until the connection closes.
func (e *Ear) listen(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
	allowsNACK := func(c webrtc.RTPCodecParameters) bool { return slices.Contains(c.RTCPFeedback, nackFeedback) }
	stream := reception{ssrc: uint32(track.SSRC()), nack: slices.ContainsFunc(receiver.GetParameters().Codecs, allowsNACK)}
	var packet rtp.Packet
	buffer := make([]byte, 1500)
	for {
		n, _, err := track.Read(buffer)
		if err != nil {
			return
		}
		if packet.Unmarshal(buffer[:n]) != nil {
			continue
		}
		arrived := e.arrival(packet.SequenceNumber)
		if e.options.Datagrams {
			if feedback := stream.arrived(packet.SequenceNumber, arrived); feedback != nil {
				_ = e.pc.WriteRTCP(feedback) // fails only as the connection closes
			}
			if track.Codec().MimeType == mimeTypeRED {
				packet.Payload = primaryOf(packet.Payload)
			}
		}
		if e.options.Heard != nil {
			e.options.Heard(packet.Payload, arrived)
		}
	}
}

func (e *Ear) createConnection(logs logging.LoggerFactory) error {
	settings := webrtc.SettingEngine{LoggerFactory: logs}
	settings.SetICEUDPMux(e.mux)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	settings.SetICETimeouts(patience, patience, 2500*time.Millisecond) // Chromium's pace of checks
	// A browser that answers takes the client's role.
	if err := settings.SetAnsweringDTLSRole(webrtc.DTLSRoleClient); err != nil {
		return err
	}
	opus := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2}
	pcmu := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypePCMU, ClockRate: 8000}
	codecs := &webrtc.MediaEngine{}
	accepted := []webrtc.RTPCodecParameters{{RTPCodecCapability: opus, PayloadType: 111}, {RTPCodecCapability: pcmu}}
	if e.options.Datagrams {
		accepted[0].RTCPFeedback = []webrtc.RTCPFeedback{nackFeedback}
		red := webrtc.RTPCodecCapability{MimeType: mimeTypeRED, ClockRate: 48000, Channels: 2, SDPFmtpLine: "111/111"}
		accepted = append(accepted, webrtc.RTPCodecParameters{RTPCodecCapability: red, PayloadType: 63})
	}
	for _, codec := range accepted {
		if err := codecs.RegisterCodec(codec, webrtc.RTPCodecTypeAudio); err != nil {
			return err
		}
	}
	api := webrtc.NewAPI(
		webrtc.WithSettingEngine(settings),
		webrtc.WithMediaEngine(codecs),
		webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	var err error
	e.pc, err = api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return err
	}
	if !e.options.Microphone {
		return nil
	}
	e.microphone, err = webrtc.NewTrackLocalStaticRTP(opus, "microphone", "microphone")
	if err != nil {
		return err
	}
	_, err = e.pc.AddTrack(e.microphone)
	return err
}

// Answer returns the SDP that answers an offer.
func (e *Ear) Answer(offer string) (string, error) {
	if e.options.Datagrams && !e.hasChannel && strings.Contains(offer, "\nm=application ") {
		if err := e.openChannel(); err != nil {
			return "", err
		}
	}
	if err := e.pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return "", err
	}
	gathered := webrtc.GatheringCompletePromise(e.pc)
	answer, err := e.pc.CreateAnswer(nil)
	if err != nil {
		return "", err
	}
	if err := e.pc.SetLocalDescription(answer); err != nil {
		return "", err
	}
	<-gathered
	return e.pc.LocalDescription().SDP, nil
}

// Connected waits for ICE and DTLS.
func (e *Ear) Connected(ctx context.Context) error {
	select {
	case <-e.up:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return errors.New("WebRTC did not connect")
	}
}

// Say sends 20 ms of Opus. It belongs to one goroutine.
func (e *Ear) Say(payload []byte) error {
	e.header.Version = 2
	e.header.SequenceNumber++
	e.header.Timestamp += 960
	return e.microphone.WriteRTP(&rtp.Packet{Header: e.header, Payload: payload})
}

// Close ends the connection, if there is one.
func (e *Ear) Close() {
	if e != nil {
		_ = e.pc.Close()
		_ = e.mux.Close()
	}
}
