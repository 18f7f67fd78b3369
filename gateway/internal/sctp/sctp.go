// Package sctp is as much of SCTP (RFC 9260) as one unreliable, unordered data channel
// with short messages needs (RFC 8831). The browser starts the association.
//
// A whole SCTP stack would do harm here. It holds goroutines, timers and buffers for each listener, and its
// congestion control takes a fade for a full network, and holds messages back just when they must be repeated.
// So this one never repeats a message, and acknowledges the browser's lost messages with the rest.
package sctp

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
)

// MaxMessage is the longest message, which fits into one packet on any path.
const MaxMessage = 1024

// The types of chunk.
const (
	chunkData         = 0
	chunkInit         = 1
	chunkInitAck      = 2
	chunkSack         = 3
	chunkHeartbeat    = 4
	chunkHeartbeatAck = 5
	chunkAbort        = 6
	chunkShutdown     = 7
	chunkCookieEcho   = 10
	chunkCookieAck    = 11
	chunkForwardTSN   = 192 // RFC 3758
)

const (
	headerSize      = 12
	chunkHeaderSize = 4
	dataHeaderSize  = 12
	initSize        = 16

	flagsWhole    = 0b011 // the chunk begins and ends its message
	flagUnordered = 0b100
	ppidString    = 51
	// window is the room that is promised for messages. None is ever kept, so it stays the same.
	window = 1 << 16
)

// initAckParameters are a State Cookie, and two ways to say that FORWARD TSN is understood.
// The cookie holds nothing, as DTLS has already shown who the browser is.
var initAckParameters = []byte{
	0x00, 0x07, 0, 8, 0, 0, 0, 0,
	0x80, 0x08, 0, 5, chunkForwardTSN, 0, 0, 0,
	0xc0, 0x00, 0, 4,
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Association is the server's end. The zero value waits for the browser. It is not safe for concurrent use.
type Association struct {
	open               bool
	ownPort, theirPort uint16
	ownTag, theirTag   uint32
	sent               uint32 // the TSN of our latest message
	acknowledged       uint32 // the TSN up to which the browser waits for none of ours
	received           uint32 // the highest of the browser's TSNs
}

// Receive takes a packet. It returns the messages in it, which are parts of it, and a packet to send back or nil.
// The checksum is not checked, as DTLS has a better one.
func (a *Association) Receive(packet []byte) (messages [][]byte, reply []byte) {
	if len(packet) < headerSize+chunkHeaderSize {
		return nil, nil
	}
	isOurs := a.ownTag != 0 && binary.BigEndian.Uint32(packet[4:]) == a.ownTag
	if !isOurs && packet[headerSize] != chunkInit {
		return nil, nil
	}
	var answers []byte
	owesSack := false
	for rest := packet[headerSize:]; len(rest) >= chunkHeaderSize; {
		kind, flags, size := rest[0], rest[1], int(binary.BigEndian.Uint16(rest[2:]))
		if size < chunkHeaderSize || size > len(rest) {
			break
		}
		value := rest[chunkHeaderSize:size]
		rest = rest[min(padded(size), len(rest)):]
		switch {
		case kind == chunkInit:
			return nil, a.answerInit(packet, value)
		case kind == chunkCookieEcho:
			a.open = true
			answers = appendChunk(answers, chunkCookieAck, 0, nil)
		case kind == chunkHeartbeat:
			answers = appendChunk(answers, chunkHeartbeatAck, 0, value)
		case kind == chunkAbort || kind == chunkShutdown:
			a.open = false
		case kind == chunkSack && len(value) >= 4:
			a.acknowledged = later(a.acknowledged, binary.BigEndian.Uint32(value))
		case kind == chunkForwardTSN && len(value) >= 4:
			a.received = later(a.received, binary.BigEndian.Uint32(value))
			owesSack = true
		case kind == chunkData && len(value) > dataHeaderSize:
			a.received = later(a.received, binary.BigEndian.Uint32(value))
			owesSack = true
			if flags&flagsWhole == flagsWhole && binary.BigEndian.Uint32(value[8:]) == ppidString {
				messages = append(messages, value[dataHeaderSize:])
			}
		}
	}
	if owesSack {
		answers = appendChunk(answers, chunkSack, 0, words(a.received, window, 0))
	}
	if answers == nil {
		return messages, nil
	}
	return messages, a.packet(answers)
}

// answerInit returns the INIT ACK. A repeated INIT gets the same one again.
func (a *Association) answerInit(packet, init []byte) []byte {
	if len(init) < initSize {
		return nil
	}
	if tag := binary.BigEndian.Uint32(init); a.ownTag == 0 || tag != a.theirTag {
		*a = Association{
			theirPort: binary.BigEndian.Uint16(packet),
			ownPort:   binary.BigEndian.Uint16(packet[2:]),
			theirTag:  tag,
			ownTag:    rand.Uint32() | 1, // never 0
			received:  binary.BigEndian.Uint32(init[12:]) - 1,
		}
	}
	const oneStreamEachWay, firstTSN = 1<<16 | 1, 1
	value := append(words(a.ownTag, window, oneStreamEachWay, firstTSN), initAckParameters...)
	return a.packet(appendChunk(nil, chunkInitAck, 0, value))
}

// Send returns the packet that carries a text on stream 0. It returns nil if the association is not open, or the text is too long.
func (a *Association) Send(message []byte) []byte {
	if !a.open || len(message) > MaxMessage {
		return nil
	}
	var chunks []byte
	if a.acknowledged != a.sent {
		chunks = appendChunk(chunks, chunkForwardTSN, 0, words(a.sent)) // earlier messages will not come again
	}
	a.sent++
	const streamAndSequence = 0
	value := append(words(a.sent, streamAndSequence, ppidString), message...)
	return a.packet(appendChunk(chunks, chunkData, flagsWhole|flagUnordered, value))
}

func (a *Association) packet(chunks []byte) []byte {
	packet := append(words(uint32(a.ownPort)<<16|uint32(a.theirPort), a.theirTag, 0), chunks...)
	binary.LittleEndian.PutUint32(packet[8:], crc32.Checksum(packet, castagnoli))
	return packet
}

func appendChunk(b []byte, kind, flags byte, value []byte) []byte {
	b = append(b, kind, flags)
	b = binary.BigEndian.AppendUint16(b, uint16(chunkHeaderSize+len(value)))
	b = append(b, value...)
	return append(b, make([]byte, padded(len(value))-len(value))...)
}

func words(values ...uint32) (b []byte) {
	for _, value := range values {
		b = binary.BigEndian.AppendUint32(b, value)
	}
	return b
}

func padded(size int) int { return (size + 3) &^ 3 }

// later returns the later of two TSNs, which wrap.
func later(a, b uint32) uint32 {
	if int32(b-a) > 0 {
		return b
	}
	return a
}
