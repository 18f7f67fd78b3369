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
	headerSize  = 12
	versionMask = 0xc0
	version2    = 0x80
	paddingBit  = 0x20
	subtypeMask = 0x1f
	typeAPP     = 204
	appName     = "PoC1"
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
	ntpEpochOffset     = 2208988800 // seconds from 1900 to 1970
)

// An Ack holds the subtype that it confirms in 5 bits, and then its reason.
const (
	ackReasonBits = 11
	ackReasonMask = 1<<ackReasonBits - 1
)

var bigEndian = binary.BigEndian

// Marshal returns m as a datagram from the sender ssrc. Text is cut to the 255
// bytes that fit, at a character boundary.
func Marshal(ssrc uint32, m Message) []byte {
	b := make([]byte, 0, 64)
	b = append(b, version2|byte(m.Subtype()), typeAPP, 0, 0) // the length follows below
	b = bigEndian.AppendUint32(b, ssrc)
	b = append(b, appName...)
	b = appendBody(b, m)
	b = padToWord(b)
	bigEndian.PutUint16(b[2:], uint16(len(b)/4-1))
	return b
}

func appendBody(b []byte, m Message) []byte {
	switch m := m.(type) {
	case Request:
		if m.Priority != PriorityNone {
			b = appendNumberItem(b, itemPriority, uint16(m.Priority))
		}
		if !m.Time.IsZero() {
			b = append(b, itemTime, 8)
			b = bigEndian.AppendUint64(b, toNTP(m.Time))
		}
	case Granted:
		b = appendNumberItem(b, itemStopTalking, m.StopTalking)
		b = appendCount(b, m.Participants)
	case Taken:
		b = bigEndian.AppendUint32(b, m.SSRC)
		b = appendTextItem(b, itemURI, m.URI)
		// Wireshark finds the count only behind a name, even an empty one.
		if m.Name != "" || m.Participants.Present {
			b = appendTextItem(b, itemName, m.Name)
		}
		b = padToWord(b)
		b = appendCount(b, m.Participants)
	case Deny:
		b = append(b, byte(m.Reason))
		b = appendText(b, m.Phrase)
	case Release:
		b = bigEndian.AppendUint16(b, m.LastSeq)
		b = bigEndian.AppendUint16(b, flag(m.IgnoreSeq, flagIgnoreSeq))
	case Revoke:
		b = bigEndian.AppendUint16(b, uint16(m.Reason))
		b = bigEndian.AppendUint16(b, m.RetryAfter)
	case Ack:
		b = bigEndian.AppendUint16(b, uint16(m.Of)<<ackReasonBits|uint16(m.Reason)&ackReasonMask)
	case QueueStatus:
		b = append(b, byte(m.Priority))
		b = bigEndian.AppendUint16(b, m.Position)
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
	start := len(b)
	var bitmap uint16
	b = append(b, 0, 0, byte(m.SessionType), byte(flag(m.ManualAnswerOverride, flagAnswerOverride)))
	for _, item := range m.items() {
		if *item.value != "" {
			bitmap |= item.bit
			b = appendTextItem(b, item.id, *item.value)
		}
	}
	bigEndian.PutUint16(b[start:], bitmap)
	return b
}

func appendNumberItem(b []byte, id byte, n uint16) []byte {
	b = append(b, id, 2)
	return bigEndian.AppendUint16(b, n)
}

func appendTextItem(b []byte, id byte, s string) []byte {
	b = append(b, id)
	return appendText(b, s)
}

func appendCount(b []byte, c Count) []byte {
	if !c.Present {
		return b
	}
	return appendNumberItem(b, itemCount, c.N)
}

// appendText appends a length, and as many whole characters as fit in 255 bytes.
func appendText(b []byte, s string) []byte {
	n := min(len(s), 255)
	for n > 0 && n < len(s) && !utf8.RuneStart(s[n]) {
		n--
	}
	b = append(b, byte(n))
	return append(b, s[:n]...)
}

// padToWord pads with zeros to a multiple of 4 bytes. RTCP's own padding bit makes Wireshark mark the packet malformed.
func padToWord(b []byte) []byte {
	for len(b)%4 != 0 {
		b = append(b, 0)
	}
	return b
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
