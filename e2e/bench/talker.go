//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSize    = 80   // bytes of Opus at 32 kbit/s
	frameSamples = 960  // at 48 kHz
	opusHeader   = 0xf8 // the first byte of an Opus frame of 20 ms

	opusPayloadType = 111
	plainSSRC       = 1
)

// talker sends one frame.
type talker func(payload []byte) error

// plainRTP is how the baselines are fed. It spares them the decryption that Talkburst does.
func plainRTP(t *scope, addr string) talker {
	conn, err := net.Dial("udp", addr)
	t.must(err)
	t.Cleanup(func() { conn.Close() })
	header := rtp.Header{Version: 2, PayloadType: opusPayloadType, SSRC: plainSSRC}
	return func(payload []byte) error {
		header.SequenceNumber++
		header.Timestamp += frameSamples
		packet, err := rtp.Packet{Header: header, Payload: payload}.Marshal()
		if err != nil {
			return err
		}
		_, err = conn.Write(packet)
		return err
	}
}

// speak has the talkers speak at once, and returns how many frames each of them sent.
func speak(t *scope, length time.Duration, talkers ...talker) (frames int) {
	frames = int(length / frameTime)
	t.must(sendTogether(t.ctx, frames, talkers))
	return frames
}

// speakDuring has the talkers speak for as long as f runs.
func speakDuring(t *scope, talkers []talker, f func()) {
	ctx, stop := context.WithCancel(t.ctx)
	defer stop()
	done := make(chan error, 1)
	go func() { done <- sendTogether(ctx, math.MaxInt, talkers) }()
	f()
	stop()
	t.must(<-done)
}

// sendTogether spreads the talkers evenly over the time of a frame, as nothing keeps real talkers in step.
func sendTogether(ctx context.Context, frames int, talkers []talker) error {
	start := time.Now()
	errs := make([]error, len(talkers))
	var wg sync.WaitGroup
	for i, send := range talkers {
		offset := frameTime * time.Duration(i) / time.Duration(len(talkers))
		wg.Go(func() { errs[i] = sendFrames(ctx, send, start.Add(offset), frames) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

// sendFrames sends frames that each hold the time of their sending. It stops early if ctx ends.
func sendFrames(ctx context.Context, send talker, due time.Time, frames int) error {
	payload := make([]byte, frameSize)
	payload[0] = opusHeader
	for range frames {
		time.Sleep(time.Until(due))
		select {
		case <-ctx.Done():
			return nil
		default:
		}
		binary.BigEndian.PutUint64(payload[1:], uint64(time.Now().UnixNano()))
		if err := send(payload); err != nil {
			return err
		}
		due = due.Add(frameTime)
	}
	return nil
}

// sentAt returns the time that sendFrames put in a frame.
func sentAt(payload []byte) time.Time {
	return time.Unix(0, int64(binary.BigEndian.Uint64(payload[1:])))
}
