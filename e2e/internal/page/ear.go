package page

import (
	"context"
	"errors"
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

// Ear is a WebRTC connection that answers offers, from a socket of its own.
type Ear struct {
	*Socket
	mux        ice.UDPMux
	pc         *webrtc.PeerConnection
	microphone *webrtc.TrackLocalStaticRTP
	up         chan struct{}
	header     rtp.Header
}

// NewEar returns an Ear that has had no offer yet.
func NewEar(heard Heard, microphone bool) (*Ear, error) {
	socket, err := newSocket()
	if err != nil {
		return nil, err
	}
	logs := &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}
	mux := ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: logs.NewLogger("")})
	e := &Ear{Socket: socket, mux: mux, up: make(chan struct{})}
	if err := e.createConnection(logs, microphone); err != nil {
		return nil, errors.Join(err, mux.Close())
	}
	connected := sync.OnceFunc(func() { close(e.up) })
	e.pc.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateConnected {
			connected()
		}
	})
	e.pc.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		var packet rtp.Packet
		buffer := make([]byte, 1500)
		for {
			n, _, err := track.Read(buffer)
			if err != nil {
				return
			}
			if heard != nil && packet.Unmarshal(buffer[:n]) == nil {
				heard(packet.Payload, socket.arrival(packet.SequenceNumber))
			}
		}
	})
	return e, nil
}

func (e *Ear) createConnection(logs logging.LoggerFactory, microphone bool) error {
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
	for _, codec := range []webrtc.RTPCodecParameters{{RTPCodecCapability: opus, PayloadType: 111}, {RTPCodecCapability: pcmu}} {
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
	if !microphone {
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
