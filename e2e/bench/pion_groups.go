//go:build linux

package main

import (
	"fmt"
	"strings"
	"sync"

	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// talkerSeat follows the group in the id of a talker. A listener has a number there.
const talkerSeat = "talker"

// servePionGroups is stock pion with a track for each group. Its talkers come by WebRTC,
// as Talkburst's do, because in a small group one packet in six is a talker's.
func servePionGroups() error {
	media, err := listenForMedia()
	if err != nil {
		return err
	}
	api := webrtc.NewAPI(webrtc.WithSettingEngine(pionSettings(media)))
	var tracks sync.Map // by group
	return serveSignalling("none", func(id string) (string, func(string) error, error) {
		group, seat, _ := strings.Cut(id, "-")
		fresh, err := newOpusTrack()
		if err != nil {
			return "", nil, err
		}
		stored, _ := tracks.LoadOrStore(group, fresh)
		track := stored.(*webrtc.TrackLocalStaticRTP)
		if seat == talkerSeat {
			return connectPeer(api, receiveInto(track))
		}
		return connectPeer(api, sendTrack(track))
	})
}

// receiveInto prepares a connection whose sound is written to a track.
func receiveInto(track *webrtc.TrackLocalStaticRTP) func(*webrtc.PeerConnection) error {
	return func(pc *webrtc.PeerConnection) error {
		pc.OnTrack(func(remote *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
			buffer := make([]byte, maxPacket)
			for {
				n, _, err := remote.Read(buffer)
				if err != nil {
					return
				}
				_, _ = track.Write(buffer[:n]) // a failure for one listener shows as loss
			}
		})
		_, err := pc.AddTransceiverFromKind(webrtc.RTPCodecTypeAudio, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
		return err
	}
}

// joinPionGroups connects the listeners and the talker of each group, and returns the talkers.
func joinPionGroups(t *scope, pion *rig.Process, groups int, heard page.Heard) []talker {
	server, _ := awaitSignalling(t, pion)
	talkers := make([]talker, groups)
	t.each(groups, func(group int) error {
		for seat := range smallGroupSize {
			if _, err := server.join(t, fmt.Sprint(group, "-", seat), page.EarOptions{Heard: heard}); err != nil {
				return err
			}
		}
		ear, err := server.join(t, fmt.Sprint(group, "-", talkerSeat), page.EarOptions{Microphone: true})
		if err != nil {
			return err
		}
		talkers[group] = ear.Say
		return nil
	})
	return talkers
}
