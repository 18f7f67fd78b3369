package roster

import (
	"errors"
	"strings"
	"unicode/utf8"
)

// cutRow returns the first row's cells, trimmed. encoding/csv would refuse a
// space beside a quoted cell, and does not count empty rows as a spreadsheet does.
func cutRow(text string, sep rune) (cells []string, rest string, err error) {
	padding := func(r rune) bool { return blank(r) && r != sep && r != '\n' }
	for {
		text = strings.TrimLeftFunc(text, padding)
		var quoted strings.Builder
		inQuotes := strings.HasPrefix(text, `"`)
		for more := inQuotes; more; {
			part, after, closed := strings.Cut(text[1:], `"`)
			if !closed {
				return nil, "", errors.New("a quotation mark is never closed")
			}
			quoted.WriteString(part)
			text = after
			more = strings.HasPrefix(after, `"`) // two marks in a row stand for one
			if more {
				quoted.WriteByte('"')
			}
		}
		end := strings.IndexFunc(text, func(r rune) bool { return r == sep || r == '\n' })
		if end < 0 {
			end = len(text)
		}
		if inQuotes && trim(text[:end]) != "" {
			return nil, "", errors.New("text follows a closing quotation mark; quote the whole cell, and double the marks inside it")
		}
		cells = append(cells, trim(quoted.String()+text[:end]))
		next, size := utf8.DecodeRuneInString(text[end:])
		text = text[end+size:]
		if size == 0 || next == '\n' {
			return cells, text, nil
		}
	}
}

// formula looks past apostrophes, so that a name's own one survives unescape.
func formula(s string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(s, func(r rune) bool { return blank(r) || r == '\'' || r == '"' }))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}

// escape makes a spreadsheet take a cell as text, even one that splits it at semicolons.
func escape(cell string) string {
	return changeFormulas(cell, func(s string) string { return "'" + s })
}

func unescape(cell string) string {
	return changeFormulas(cell, func(s string) string { return strings.TrimPrefix(s, "'") })
}

func changeFormulas(cell string, change func(string) string) string {
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if formula(part) {
			parts[i] = change(part)
		}
	}
	return strings.Join(parts, ";")
}
