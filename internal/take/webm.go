package take

// This file reads the little of WebM (RFC 8794 and RFC 9559) that a browser's recording needs.
// It makes one pass, and does not recurse. A general parser can take seconds over a deeply nested file.

import (
	"errors"
	"math/bits"
)

// The IDs of elements, without the bit that marks their length.
const (
	idEBML        = 0x0a45dfa3
	idDocType     = 0x0282
	idSegment     = 0x08538067
	idTracks      = 0x0654ae6b
	idTrackEntry  = 0x2e
	idCodecID     = 0x06
	idCluster     = 0x0f43b675
	idBlockGroup  = 0x20
	idBlock       = 0x21
	idSimpleBlock = 0x23
)

var errCutShort = errors.New("it is not a whole WebM file")

// webm is what Read needs of a file.
type webm struct {
	docType string
	codecs  []string // one for each track
	frames  [][]byte
}

func parse(file []byte) (w webm, err error) {
	for len(file) > 0 {
		id, rest, ok := readNumber(file)
		if !ok {
			return w, errCutShort
		}
		size, rest, ok := readNumber(rest)
		if !ok {
			return w, errCutShort
		}
		switch id {
		case idEBML, idSegment, idTracks, idTrackEntry, idCluster, idBlockGroup:
			file = rest // its children follow, and a browser may not know its size
			continue
		}
		if size > uint64(len(rest)) {
			return w, errCutShort
		}
		if err := w.add(id, rest[:size]); err != nil {
			return w, err
		}
		file = rest[size:]
	}
	return w, nil
}

func (w *webm) add(id uint64, data []byte) error {
	switch id {
	case idDocType:
		w.docType = string(data)
	case idCodecID:
		w.codecs = append(w.codecs, string(data))
	case idSimpleBlock, idBlock:
		// A block has a track's number, two bytes of time, a byte of flags, and then its frame.
		const flagsAt, lacing = 2, 0x06
		_, rest, ok := readNumber(data)
		if !ok || len(rest) <= flagsAt {
			return errCutShort
		}
		if rest[flagsAt]&lacing != 0 {
			return errors.New("it has several packets in one block")
		}
		w.frames = append(w.frames, rest[flagsAt+1:])
	}
	return nil
}

// readNumber reads an integer of variable size. The first byte has a leading zero for each byte that follows it.
func readNumber(data []byte) (n uint64, rest []byte, ok bool) {
	if len(data) == 0 {
		return 0, nil, false
	}
	length := bits.LeadingZeros8(data[0]) + 1
	if length > min(len(data), 8) {
		return 0, nil, false
	}
	n = uint64(data[0] & (0xff >> length))
	for _, b := range data[1:length] {
		n = n<<8 | uint64(b)
	}
	return n, data[length:], true
}
