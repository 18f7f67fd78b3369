//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"
)

const (
	frameTime = 20 * time.Millisecond
	frameSize = 80 // Opus at 32 kbit/s
	warmUp    = time.Second
	// straggle is how long the last packets are waited for, before they count as lost.
	straggle = 2 * time.Second
)

// mouth sends one frame.
type mouth func(payload []byte) error

// plainRTP is how the baselines are fed. It spares them the decryption that Talkburst does.
func plainRTP(t *scope, addr string) mouth {
	conn, err := net.Dial("udp", addr)
	t.must(err)
	t.Cleanup(func() { conn.Close() })
	header := rtp.Header{Version: 2, PayloadType: 111, SSRC: 1}
	return func(payload []byte) error {
		header.SequenceNumber, header.Timestamp = header.SequenceNumber+1, header.Timestamp+960
		packet, err := rtp.Packet{Header: header, Payload: payload}.Marshal()
		if err == nil {
			_, err = conn.Write(packet)
		}
		return err
	}
}

// speak sends frames that say when they were sent, and returns how many each talker sent.
func speak(t *scope, length time.Duration, talkers ...mouth) (frames int) {
	frames = int(length / frameTime)
	errs, start := make([]error, len(talkers)), time.Now()
	var wg sync.WaitGroup
	for i, say := range talkers {
		wg.Go(func() {
			payload := append(make([]byte, 0, frameSize), 0xf8)[:frameSize] // the first byte says 20 ms
			due := start.Add(frameTime * time.Duration(i) / time.Duration(len(talkers)))
			for n := 0; n < frames && errs[i] == nil; n, due = n+1, due.Add(frameTime) {
				time.Sleep(time.Until(due))
				binary.BigEndian.PutUint64(payload[1:], uint64(time.Now().UnixNano()))
				errs[i] = say(payload)
			}
		})
	}
	wg.Wait()
	t.must(errors.Join(errs...))
	return frames
}

// audience keeps the delay of every frame that any of its listeners has decrypted.
type audience struct {
	mu     sync.Mutex
	delays []float64 // milliseconds
}

func (a *audience) heard(payload []byte, arrived time.Time) {
	if len(payload) == frameSize {
		delay := arrived.Sub(time.Unix(0, int64(binary.BigEndian.Uint64(payload[1:]))))
		a.mu.Lock()
		defer a.mu.Unlock()
		a.delays = append(a.delays, milliseconds(delay))
	}
}

// collect waits for so many frames, and returns the delays of those that came.
func (a *audience) collect(expected int) []float64 {
	for limit, poll := time.Now().Add(straggle), time.Tick(frameTime/4); ; <-poll {
		a.mu.Lock()
		if delays := a.delays; len(delays) >= expected || time.Now().After(limit) {
			a.delays = nil
			a.mu.Unlock()
			return delays
		}
		a.mu.Unlock()
	}
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
