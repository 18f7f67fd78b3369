package tbcp

import (
	"errors"
	"fmt"
)

var (
	// ErrNotTBCP means that a datagram is valid RTCP with no TBCP message in it.
	ErrNotTBCP = errors.New("tbcp: no PoC1 packet")
	// ErrMalformed is wrapped by every other error from Unmarshal.
	ErrMalformed = errors.New("tbcp: malformed")
)

// Unmarshal returns the first TBCP message in an RTCP datagram, which may be
// compound, and its sender. The message shares no memory with the datagram.
func Unmarshal(datagram []byte) (ssrc uint32, m Message, err error) {
	b := datagram
	for {
		if len(b) < 4 || b[0]&versionMask != version2 {
			return 0, nil, fmt.Errorf("%w: no RTCP header", ErrMalformed)
		}
		size := (int(bigEndian.Uint16(b[2:])) + 1) * 4
		if size > len(b) {
			return 0, nil, fmt.Errorf("%w: length says %d bytes, %d came", ErrMalformed, size, len(b))
		}
		if b[1] == typeAPP && size >= headerSize && string(b[8:headerSize]) == appName {
			return unmarshalAPP(b[:size])
		}
		b = b[size:]
		if len(b) == 0 {
			return 0, nil, ErrNotTBCP
		}
	}
}

func unmarshalAPP(packet []byte) (uint32, Message, error) {
	subtype := Subtype(packet[0] & subtypeMask)
	body := packet[headerSize:]
	if packet[0]&paddingBit != 0 {
		padding := int(packet[len(packet)-1])
		if padding > len(body) {
			return 0, nil, fmt.Errorf("%w: more padding than body", ErrMalformed)
		}
		body = body[:len(body)-padding]
	}
	r := reader{body: body}
	m := r.message(subtype)
	if r.fault != "" {
		return 0, nil, fmt.Errorf("%w: subtype %d: %s", ErrMalformed, subtype, r.fault)
	}
	return bigEndian.Uint32(packet[4:]), m, nil
}

// reader reads a message's body from the front. After a fault it yields zeros, so that one check at the end is enough.
type reader struct {
	body  []byte
	at    int
	fault string
}

func (r *reader) message(subtype Subtype) Message {
	switch subtype {
	case SubtypeRequest:
		items := r.items()
		priority := min(r.number(items[itemPriority]).N, uint16(PriorityPreemptive))
		m := Request{Priority: Priority(priority)}
		if t := r.sized(items[itemTime], 8); t != nil {
			m.Time = fromNTP(bigEndian.Uint64(t))
		}
		return m
	case SubtypeGranted:
		items := r.items()
		return Granted{StopTalking: r.number(items[itemStopTalking]).N, Participants: r.number(items[itemCount])}
	case SubtypeTaken, SubtypeTakenAckWanted:
		ssrc := bigEndian.Uint32(r.take(4))
		items := r.items()
		return Taken{
			SSRC:         ssrc,
			URI:          string(items[itemURI]),
			Name:         string(items[itemName]),
			Participants: r.number(items[itemCount]),
			AckWanted:    subtype == SubtypeTakenAckWanted,
		}
	case SubtypeDeny:
		return Deny{Reason: DenyReason(r.uint8()), Phrase: string(r.text())}
	case SubtypeRelease:
		return Release{LastSeq: r.uint16(), IgnoreSeq: r.uint16()&flagIgnoreSeq != 0}
	case SubtypeIdle:
		return Idle{}
	case SubtypeRevoke:
		return Revoke{Reason: RevokeReason(r.uint16()), RetryAfter: r.uint16()}
	case SubtypeAck:
		n := r.uint16()
		return Ack{Of: Subtype(n >> ackReasonBits), Reason: AckReason(n & ackReasonMask)}
	case SubtypeQueueStatusRequest:
		return QueueStatusRequest{}
	case SubtypeQueueStatus:
		return QueueStatus{Priority: Priority(r.uint8()), Position: r.uint16()}
	case SubtypeDisconnect:
		return Disconnect{}
	case SubtypeConnect:
		return r.connect()
	case SubtypeStillAlive:
		return StillAlive{}
	case SubtypeStillAliveAck:
		return StillAliveAck{}
	}
	r.fault = "unknown subtype"
	return nil
}

func (r *reader) connect() Connect {
	bitmap := r.uint16()
	m := Connect{SessionType: SessionType(r.uint8()), ManualAnswerOverride: r.uint8()&flagAnswerOverride != 0}
	for _, item := range m.items() {
		if bitmap&item.bit != 0 {
			r.uint8() // the bitmap, not the id, says which item this is
			*item.value = string(r.text())
		}
	}
	return m
}

// items reads the rest of the body. Later versions of the protocol add items,
// so unknown ones are no fault.
func (r *reader) items() map[byte][]byte {
	items := make(map[byte][]byte)
	for r.at < len(r.body) {
		if id := r.uint8(); id != 0 { // zeros are padding
			items[id] = r.text()
		}
	}
	return items
}

// number reads the value of an optional 16-bit item.
func (r *reader) number(value []byte) Count {
	if r.sized(value, 2) == nil {
		return Count{}
	}
	return Count{Present: true, N: bigEndian.Uint16(value)}
}

// sized returns an item's value, or nil if it is absent or of another size.
func (r *reader) sized(value []byte, size int) []byte {
	if value != nil && len(value) != size {
		r.fault = fmt.Sprintf("item of %d bytes, want %d", len(value), size)
		return nil
	}
	return value
}

func (r *reader) take(n int) []byte {
	if r.at+n > len(r.body) {
		r.at = len(r.body)
		r.fault = "body cut short"
		return make([]byte, n)
	}
	r.at += n
	return r.body[r.at-n : r.at]
}

func (r *reader) uint8() byte    { return r.take(1)[0] }
func (r *reader) uint16() uint16 { return bigEndian.Uint16(r.take(2)) }
func (r *reader) text() []byte   { return r.take(int(r.uint8())) }
