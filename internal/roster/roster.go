// Package roster imports and exports the directory, as CSV and as OMA group documents.
package roster

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// MaxSize is the size in bytes of the largest file that is imported.
const MaxSize = 2 << 20

// File is what a file asks for. Whatever it leaves empty stays as it is stored.
type File struct {
	// Ignored names, in quotation marks, the columns that were not read.
	Ignored []string

	users  []user
	groups []group
}

type user struct {
	where         string // its place in the file, for messages
	name, display string
	role          pocserver.Role
}

type group struct {
	where         string
	name, display string
	kind          pocserver.Kind
	members       []member
}

type member struct {
	name   string
	rights map[string]bool // by OMA action
}

func invalid(format string, args ...any) error {
	return store.InvalidError(fmt.Sprintf(format, args...))
}

// Read parses a file of either kind. Its faults are a [store.InvalidError].
func Read(r io.Reader) (File, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return File{}, err
	}
	if len(data) > MaxSize {
		return File{}, invalid("the file is larger than %d MiB", MaxSize>>20)
	}
	text, err := decode(data)
	if err != nil {
		return File{}, err
	}
	if strings.HasPrefix(trim(text), "<") {
		return parseXML(trim(text))
	}
	return parseCSV(text)
}

// decode returns a file's text as UTF-8, with LF line ends.
func decode(data []byte) (string, error) {
	starts := func(s string) bool { return bytes.HasPrefix(data, []byte(s)) }
	// Separators and sign-in names are ASCII, so in UTF-16 the zeros give the order away.
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	var err error
	switch {
	case starts("PK\x03\x04") || starts("\xd0\xcf\x11\xe0"):
		return "", invalid("the file is a workbook; save it as CSV")
	case starts("\xff\xfe") || starts("\xfe\xff") || zeros[0]+zeros[1] > len(data)/16:
		if len(data)%2 != 0 {
			return "", invalid("the file is not text, or is cut short")
		}
		order := utf.LittleEndian
		if zeros[0] > zeros[1] {
			order = utf.BigEndian
		}
		data, err = utf.UTF16(order, utf.UseBOM).NewDecoder().Bytes(data)
	case !utf8.Valid(data) && !starts("\ufeff"):
		if row := strayByte(data); row > 0 {
			return "", invalid("row %d: it has a byte that is not UTF-8, in a file that otherwise is; type its accents again", row)
		}
		if row := otherScript(data); row > 0 {
			return "", invalid("row %d: it seems to be in a code page for another script than Latin; save the file as CSV UTF-8", row)
		}
		data, err = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	if err != nil || !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		return "", invalid("the file is not text in UTF-8, UTF-16 or Windows-1252")
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(string(data), "\ufeff")), nil
}

// strayByte returns the first line that is not UTF-8, if the file has accents
// that are: read as Windows-1252, those would all turn to nonsense.
func strayByte(data []byte) (line int) {
	if !bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }) {
		return 0
	}
	return 1 + slices.IndexFunc(bytes.Split(data, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
}

// otherScript returns the first line with a run of bytes beyond ASCII that is too long for a word in Windows-1252, or 0.
func otherScript(data []byte) (line int) {
	const longestRun, noBreakSpace = 3, 0xa0
	run := 0
	for i, b := range data {
		if b <= noBreakSpace { // ASCII, or punctuation
			run = 0
			continue
		}
		run++
		if run > longestRun {
			return 1 + bytes.Count(data[:i], []byte("\n"))
		}
	}
	return 0
}

// blank includes the spaces with no width, which come along with pasted text.
func blank(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

func trim(s string) string { return strings.TrimFunc(s, blank) }
