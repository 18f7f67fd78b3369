package tbcp

import (
	"encoding/binary"
	"time"
	"unicode/utf8"
)

// The header, 12 bytes:
//
//	|V=2|P| subtype |    PT=204     |     length in words - 1       |
//	|                      SSRC of the sender                       |
//	|                            "PoC1"                             |
const (
	headerSize = 12
	version2   = 0x80
	typeAPP    = 204
	appName    = "PoC1"
)

// An item is id(1) length(1) value.
const (
	itemURI         = 1
	itemName        = 2
	itemCount       = 100
	itemStopTalking = 101
	itemPriority    = 102
	itemTime        = 103
)

const (
	flagIgnoreSeq      = 0x8000
	flagAnswerOverride = 0x80
	ntpEpochOffset     = 2208988800
)

var be = binary.BigEndian

// Marshal returns m as a datagram from the sender ssrc. Text is cut to the 255
// bytes that fit, at a character boundary.
func Marshal(ssrc uint32, m Message) []byte {
	b := append(make([]byte, 0, 64), version2|byte(m.Subtype()), typeAPP, 0, 0)
	b = append(be.AppendUint32(b, ssrc), appName...)
	b = fill(appendBody(b, m))
	be.PutUint16(b[2:], uint16(len(b)/4-1))
	return b
}

func appendBody(b []byte, m Message) []byte {
	switch m := m.(type) {
	case Request:
		if m.Priority != PriorityNone {
			b = appendNumber(b, itemPriority, uint16(m.Priority))
		}
		if !m.Time.IsZero() {
			b = be.AppendUint64(append(b, itemTime, 8), toNTP(m.Time))
		}
	case Granted:
		b = appendCount(appendNumber(b, itemStopTalking, m.StopTalking), m.Participants)
	case Taken:
		b = appendText(append(be.AppendUint32(b, m.SSRC), itemURI), m.URI)
		// Wireshark finds the count only behind a name, even an empty one.
		if m.Name != "" || m.Participants.Present {
			b = appendText(append(b, itemName), m.Name)
		}
		b = appendCount(fill(b), m.Participants)
	case Deny:
		b = appendText(append(b, byte(m.Reason)), m.Phrase)
	case Release:
		b = be.AppendUint16(be.AppendUint16(b, m.LastSeq), flag(m.IgnoreSeq, flagIgnoreSeq))
	case Revoke:
		b = be.AppendUint16(be.AppendUint16(b, uint16(m.Reason)), m.RetryAfter)
	case Ack:
		b = be.AppendUint16(b, uint16(m.Of)<<11|uint16(m.Reason)&0x7ff)
	case QueueStatus:
		b = be.AppendUint16(append(b, byte(m.Priority)), m.Position)
	case Connect:
		b = appendConnect(b, m)
	}
	return b
}

// connectItem is a field of Connect with its bit in the content bitmap.
type connectItem struct {
	bit   uint16
	id    byte
	value *string
}

func (m *Connect) items() []connectItem {
	return []connectItem{
		{0x8000, itemURI, &m.InviterURI},
		{0x4000, itemName, &m.InviterName},
		{0x2000, itemURI, &m.SessionURI},
		{0x1000, itemName, &m.GroupName},
		{0x0800, itemURI, &m.GroupURI},
	}
}

func appendConnect(b []byte, m Connect) []byte {
	start, bitmap := len(b), uint16(0)
	b = append(b, 0, 0, byte(m.SessionType), byte(flag(m.ManualAnswerOverride, flagAnswerOverride)))
	for _, item := range m.items() {
		if *item.value != "" {
			bitmap |= item.bit
			b = appendText(append(b, item.id), *item.value)
		}
	}
	be.PutUint16(b[start:], bitmap)
	return b
}

func appendNumber(b []byte, id byte, n uint16) []byte {
	return be.AppendUint16(append(b, id, 2), n)
}

func appendCount(b []byte, c Count) []byte {
	if !c.Present {
		return b
	}
	return appendNumber(b, itemCount, c.N)
}

func appendText(b []byte, s string) []byte {
	n := min(len(s), 255)
	for n > 0 && n < len(s) && !utf8.RuneStart(s[n]) {
		n--
	}
	return append(append(b, byte(n)), s[:n]...)
}

// fill pads with zeros. RTCP's own padding bit makes Wireshark mark the packet malformed.
func fill(b []byte) []byte {
	return append(b, make([]byte, -len(b)&3)...)
}

func flag(set bool, bit uint16) uint16 {
	if set {
		return bit
	}
	return 0
}

func toNTP(t time.Time) uint64 {
	fraction := (uint64(t.Nanosecond())<<32 + 1e9 - 1) / 1e9 // up, as fromNTP rounds down
	return uint64(t.Unix()+ntpEpochOffset)<<32 | fraction
}

func fromNTP(n uint64) time.Time {
	seconds := int64(n >> 32)
	if seconds < 1<<31 {
		seconds += 1 << 32 // the era that starts in 2036 (RFC 4330 section 3)
	}
	return time.Unix(seconds-ntpEpochOffset, int64((n&0xffffffff)*1e9>>32)).UTC()
}
