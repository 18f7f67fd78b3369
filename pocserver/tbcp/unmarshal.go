package tbcp

import (
	"errors"
	"fmt"
)

var (
	// ErrNotTBCP means that a datagram is sound RTCP with no TBCP message in it.
	ErrNotTBCP = errors.New("tbcp: no PoC1 packet")
	// ErrMalformed is wrapped by every other error from Unmarshal.
	ErrMalformed = errors.New("tbcp: malformed")
)

// Unmarshal returns the first TBCP message in an RTCP datagram, which may be
// compound, and its sender. The message shares no memory with the datagram.
func Unmarshal(datagram []byte) (ssrc uint32, m Message, err error) {
	for b := datagram; ; {
		if len(b) < 4 || b[0]&0xc0 != version2 {
			return 0, nil, fmt.Errorf("%w: no RTCP header", ErrMalformed)
		}
		size := (int(be.Uint16(b[2:])) + 1) * 4
		if size > len(b) {
			return 0, nil, fmt.Errorf("%w: length says %d bytes, %d came", ErrMalformed, size, len(b))
		}
		if b[1] == typeAPP && size >= headerSize && string(b[8:headerSize]) == appName {
			return unmarshalAPP(b[:size])
		}
		if b = b[size:]; len(b) == 0 {
			return 0, nil, ErrNotTBCP
		}
	}
}

func unmarshalAPP(packet []byte) (uint32, Message, error) {
	subtype, body := Subtype(packet[0]&0x1f), packet[headerSize:]
	if packet[0]&0x20 != 0 {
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
	return be.Uint32(packet[4:]), m, nil
}

// reader yields zeros after a fault, so that only its caller need check.
type reader struct {
	body  []byte
	at    int
	fault string
}

func (r *reader) message(subtype Subtype) Message {
	switch subtype {
	case SubtypeRequest:
		items := r.items()
		m := Request{Priority: Priority(min(r.number(items[itemPriority]).N, uint16(PriorityPreemptive)))}
		if t := r.sized(items[itemTime], 8); t != nil {
			m.Time = fromNTP(be.Uint64(t))
		}
		return m
	case SubtypeGranted:
		items := r.items()
		return Granted{r.number(items[itemStopTalking]).N, r.number(items[itemCount])}
	case SubtypeTaken, SubtypeTakenAckWanted:
		ssrc, items := be.Uint32(r.take(4)), r.items()
		return Taken{ssrc, string(items[itemURI]), string(items[itemName]),
			r.number(items[itemCount]), subtype == SubtypeTakenAckWanted}
	case SubtypeDeny:
		return Deny{DenyReason(r.uint8()), string(r.text())}
	case SubtypeRelease:
		return Release{r.uint16(), r.uint16()&flagIgnoreSeq != 0}
	case SubtypeIdle:
		return Idle{}
	case SubtypeRevoke:
		return Revoke{RevokeReason(r.uint16()), r.uint16()}
	case SubtypeAck:
		n := r.uint16()
		return Ack{Subtype(n >> 11), AckReason(n & 0x7ff)}
	case SubtypeQueueStatusRequest:
		return QueueStatusRequest{}
	case SubtypeQueueStatus:
		return QueueStatus{Priority(r.uint8()), r.uint16()}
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
		if id := r.uint8(); id != 0 { // zeros are fill
			items[id] = r.text()
		}
	}
	return items
}

func (r *reader) number(value []byte) Count {
	if r.sized(value, 2) == nil {
		return Count{}
	}
	return Count{true, be.Uint16(value)}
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
		r.at, r.fault = len(r.body), "body cut short"
		return make([]byte, n)
	}
	r.at += n
	return r.body[r.at-n : r.at]
}

func (r *reader) uint8() byte    { return r.take(1)[0] }
func (r *reader) uint16() uint16 { return be.Uint16(r.take(2)) }
func (r *reader) text() []byte   { return r.take(int(r.uint8())) }
