//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// servePion is the SFU that pion's examples lead to: default interceptors, and one track that all listeners share.
func servePion() error {
	media, err := net.ListenPacket("udp4", rig.OrdinaryAddress+":0")
	if err != nil {
		return err
	}
	var settings webrtc.SettingEngine
	settings.SetICEUDPMux(webrtc.NewICEUDPMux(nil, media))
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled) // a socket for each peer would only slow it
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	api := webrtc.NewAPI(webrtc.WithSettingEngine(settings))
	track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus}, "audio", "talker")
	if err != nil {
		return err
	}
	var peers sync.Map
	handle := func(pattern string, f func(id, body string) (string, error)) {
		http.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			if reply, err := f(r.PathValue("id"), string(body)); err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
			} else {
				fmt.Fprint(w, reply)
			}
		})
	}
	handle("/offer/{id}", func(id, _ string) (string, error) {
		pc, err := api.NewPeerConnection(webrtc.Configuration{})
		if err != nil {
			return "", err
		}
		peers.Store(id, pc)
		return offerTrack(pc, track)
	})
	handle("/answer/{id}", func(id, sdp string) (string, error) {
		pc, _ := peers.Load(id)
		return "", pc.(*webrtc.PeerConnection).SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: sdp})
	})
	talker, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		return err
	}
	go func() {
		for buffer := make([]byte, 1500); ; {
			if n, _, err := talker.ReadFrom(buffer); err == nil {
				_, _ = track.Write(buffer[:n]) // a failure shows as loss
			}
		}
	}()
	signalling, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println("ready", signalling.Addr(), talker.LocalAddr())
	return http.Serve(signalling, nil)
}

func offerTrack(pc *webrtc.PeerConnection, track webrtc.TrackLocal) (string, error) {
	transceiver, err := pc.AddTransceiverFromTrack(track, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionSendonly})
	if err != nil {
		return "", err
	}
	go func() { // the interceptors work only while reports are read
		for buffer, err := make([]byte, 1500), error(nil); err == nil; {
			_, _, err = transceiver.Sender().Read(buffer)
		}
	}()
	gathered := webrtc.GatheringCompletePromise(pc)
	offer, err := pc.CreateOffer(nil)
	if err == nil {
		err = pc.SetLocalDescription(offer)
	}
	if err != nil {
		return "", err
	}
	<-gathered
	return pc.LocalDescription().SDP, nil
}

func startPion(t *scope, on cores) contender {
	process := on.start(t, roleVariable+"=pion", os.Args[0])
	addrs := process.Prints(t, `ready (\S+) (\S+)\n`)
	return contender{process, func(listeners int, heard page.Heard) mouth {
		t.each(listeners, func(i int) error {
			offer, err := post(fmt.Sprintf("http://%s/offer/%d", addrs[1], i), "")
			if err != nil {
				return err
			}
			return listen(t, heard, offer, func(answer string) error {
				_, err := post(fmt.Sprintf("http://%s/answer/%d", addrs[1], i), answer)
				return err
			})
		})
		return plainRTP(t, addrs[2])
	}}
}

// listen connects one listener to a baseline.
func listen(t *scope, heard page.Heard, offer string, reply func(answer string) error) error {
	ear, err := page.NewEar(heard, false)
	if err != nil {
		return err
	}
	t.Cleanup(ear.Close)
	answer, err := ear.Answer(offer)
	if err == nil {
		err = reply(answer)
	}
	if err == nil {
		err = ear.Connected(t.ctx)
	}
	return err
}

func post(url, body string) (string, error) {
	response, err := http.Post(url, "application/json", strings.NewReader(body))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", url, response.Status, text)
	}
	return string(text), err
}
