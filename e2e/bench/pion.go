//go:build linux

package main

import (
	"errors"
	"net"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// maxPacket is the size of every buffer for a datagram.
const maxPacket = 1500

// servePion is the server that pion's examples lead to, with the default interceptors.
func servePion() error {
	media, err := listenForMedia()
	if err != nil {
		return err
	}
	api := webrtc.NewAPI(webrtc.WithSettingEngine(pionSettings(media)))
	return serveTrack(api, func() error { return nil })
}

// listenForMedia opens the one UDP port from which a baseline sends to all its listeners.
func listenForMedia() (*net.UDPConn, error) {
	return net.ListenUDP("udp4", &net.UDPAddr{IP: net.ParseIP(rig.OrdinaryAddress)})
}

func pionSettings(media net.PacketConn) webrtc.SettingEngine {
	var settings webrtc.SettingEngine
	settings.SetICEUDPMux(webrtc.NewICEUDPMux(nil, media))
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled) // a socket for each peer would only slow it
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	return settings
}

// serveTrack forwards the talker's packets on one track that all listeners share.
// It calls flush when it has written a packet for every listener.
func serveTrack(api *webrtc.API, flush func() error) error {
	track, err := newOpusTrack()
	if err != nil {
		return err
	}
	input, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		return err
	}
	go func() { fail(forward(input, track, flush)) }()
	return serveSignalling(input.LocalAddr().String(), func(string) (string, func(string) error, error) {
		return connectPeer(api, sendTrack(track))
	})
}

func newOpusTrack() (*webrtc.TrackLocalStaticRTP, error) {
	return webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus}, "audio", "talker")
}

func forward(input net.PacketConn, track *webrtc.TrackLocalStaticRTP, flush func() error) error {
	buffer := make([]byte, maxPacket)
	for {
		n, _, err := input.ReadFrom(buffer)
		if err != nil {
			return err
		}
		_, _ = track.Write(buffer[:n]) // a failure for one listener shows as loss
		if err := flush(); err != nil {
			return err
		}
	}
}

// connectPeer is the connector of the pion baselines. prepare gives the connection its media.
func connectPeer(api *webrtc.API, prepare func(*webrtc.PeerConnection) error) (offer string, connect func(answer string) error, err error) {
	pc, err := api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return "", nil, err
	}
	connected := make(chan struct{})
	markConnected := sync.OnceFunc(func() { close(connected) })
	pc.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateConnected {
			markConnected()
		}
	})
	connect = func(answer string) error {
		if err := pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}); err != nil {
			return err
		}
		select {
		case <-connected:
			return nil
		case <-time.After(patience):
			return errors.New("the listener did not connect")
		}
	}
	if err := prepare(pc); err != nil {
		return "", nil, err
	}
	offer, err = makeOffer(pc)
	return offer, connect, err
}

// sendTrack prepares a listener's connection.
func sendTrack(track webrtc.TrackLocal) func(*webrtc.PeerConnection) error {
	return func(pc *webrtc.PeerConnection) error {
		transceiver, err := pc.AddTransceiverFromTrack(track, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionSendonly})
		if err != nil {
			return err
		}
		go readReports(transceiver.Sender())
		return nil
	}
}

func makeOffer(pc *webrtc.PeerConnection) (string, error) {
	gathered := webrtc.GatheringCompletePromise(pc)
	offer, err := pc.CreateOffer(nil)
	if err != nil {
		return "", err
	}
	if err := pc.SetLocalDescription(offer); err != nil {
		return "", err
	}
	<-gathered
	return pc.LocalDescription().SDP, nil
}

// readReports is needed because pion's interceptors work only while reports are read.
func readReports(sender *webrtc.RTPSender) {
	buffer := make([]byte, maxPacket)
	for {
		if _, _, err := sender.Read(buffer); err != nil {
			return
		}
	}
}
