package sctp

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

// Package peer tests an association against pion's SCTP, and package e2e against browsers'.

const theirFirstTSN = 1<<32 - 2 // so that it wraps

// from returns a packet from the browser.
func from(a *Association, chunks ...[]byte) []byte {
	return append(words(5000<<16|5000, a.ownTag, 0), slices.Concat(chunks...)...)
}

func initChunk() []byte {
	return appendChunk(nil, chunkInit, 0, words(99, window, 1<<16|1, theirFirstTSN))
}

func text(n uint32, flags byte, message string) []byte {
	return appendChunk(nil, chunkData, flags, append(words(theirFirstTSN+n, 0, ppidString), message...))
}

func opened() *Association {
	a := new(Association)
	a.Receive(from(a, initChunk()))
	a.Receive(from(a, appendChunk(nil, chunkCookieEcho, 0, words(0))))
	return a
}

func TestALostMessageIsAcknowledgedWithTheNext(t *testing.T) {
	a := opened()
	for _, c := range []struct {
		n, acknowledged uint32
	}{{0, 0}, {5, 5}, {3, 5}} {
		messages, reply := a.Receive(from(a, text(c.n, flagsWhole, "press")))
		if len(messages) != 1 || string(messages[0]) != "press" || !bytes.HasSuffix(reply, words(theirFirstTSN+c.acknowledged, window, 0)) {
			t.Errorf("message %d gives %q, and the reply %x", c.n, messages, reply)
		}
	}
}

func TestTheBrowserIsToldNotToWaitForALostMessage(t *testing.T) {
	a := opened()
	firstChunk := func() byte { return a.Send([]byte("granted"))[headerSize] }
	if firstChunk() != chunkData || firstChunk() != chunkForwardTSN {
		t.Error("only a message after an unacknowledged one should follow a FORWARD TSN")
	}
	if a.Receive(from(a, appendChunk(nil, chunkSack, 0, words(2, window, 0)))); firstChunk() != chunkData {
		t.Error("a FORWARD TSN was sent when nothing was missing")
	}
}

func TestARepeatedInitChangesNothing(t *testing.T) {
	a := new(Association)
	_, first := a.Receive(from(a, initChunk()))
	a.Receive(from(a, appendChunk(nil, chunkCookieEcho, 0, words(0))))
	if _, again := a.Receive(from(a, initChunk())); !bytes.Equal(first, again) || !a.open {
		t.Errorf("the answers are %x and %x", first, again)
	}
}

func TestWhatCannotBeCarriedIsDropped(t *testing.T) {
	a := opened()
	if new(Association).Send([]byte("early")) != nil || a.Send(make([]byte, MaxMessage+1)) != nil {
		t.Error("a message went before the association was open, or though it was too long")
	}
	stranger := from(&Association{ownTag: a.ownTag + 1}, text(0, flagsWhole, "press"))
	for _, packet := range [][]byte{stranger, from(a, text(0, 0b010, "the first half"))} {
		if messages, _ := a.Receive(packet); messages != nil {
			t.Errorf("%x gives %q", packet, messages)
		}
	}
	if a.Receive(from(a, appendChunk(nil, chunkAbort, 0, nil))); a.Send([]byte("late")) != nil {
		t.Error("a message went after an ABORT")
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(slices.Concat(text(0, flagsWhole, "press"), appendChunk(nil, chunkHeartbeat, 0, words(1, 2)), initChunk()))
	f.Fuzz(func(t *testing.T, chunks []byte) {
		a := opened()
		messages, reply := a.Receive(from(a, chunks))
		for _, m := range messages {
			if !bytes.Contains(chunks, m) {
				t.Errorf("it made up %q", m)
			}
		}
		if reply != nil && (len(reply)%4 != 0 || len(reply) > len(chunks)+64 || binary.BigEndian.Uint32(reply[4:]) != a.theirTag) {
			t.Errorf("the reply is %x", reply)
		}
	})
}
