// Package header reads and writes the values of SIP headers. It is lenient:
// peers send forms, such as a bare word in Refer-To, that no grammar allows.
package header

import "strings"

// Split cuts s at each separator that is outside quotes and angle brackets, and
// trims the pieces. Empty ones are left out.
func Split(s string, separator byte) (pieces []string) {
	for s != "" {
		at := indexOutside(s, separator)
		if piece := strings.TrimSpace(s[:at]); piece != "" {
			pieces = append(pieces, piece)
		}
		s = s[min(at+1, len(s)):]
	}
	return pieces
}

// indexOutside returns the position of c outside quotes and angle brackets, or len(s).
func indexOutside(s string, c byte) int {
	quoted, bracketed := false, false
	for i := 0; i < len(s); i++ {
		switch {
		case quoted && s[i] == '\\':
			i++ // skip the escaped character
		case s[i] == '"' && !bracketed:
			quoted = !quoted
		case quoted: // nothing else has a meaning inside quotes
		case s[i] == c && !bracketed:
			return i
		case s[i] == '<' || s[i] == '>':
			bracketed = s[i] == '<'
		}
	}
	return len(s)
}

// Params holds parameters by their names in lower case, with quotes removed.
type Params map[string]string

// ParseParams reads "a=1;b", or the same with another separator.
func ParseParams(s string, separator byte) Params {
	params := make(Params)
	for _, piece := range Split(s, separator) {
		name, value, _ := strings.Cut(piece, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = unquote(strings.TrimSpace(value))
	}
	return params
}

// Has reports whether a parameter is there, with or without a value.
func (p Params) Has(name string) bool {
	_, ok := p[name]
	return ok
}

// Feature reports whether a feature tag (RFC 3840) is there and not false.
func (p Params) Feature(name string) bool { return p.Has(name) && !strings.EqualFold(p[name], "false") }

// Token splits a value such as "presence;id=1" into its word, in lower case, and its parameters.
func Token(value string) (string, Params) {
	word, params, _ := strings.Cut(value, ";")
	return strings.ToLower(strings.TrimSpace(word)), ParseParams(params, ';')
}

// Quote makes any text a quoted string.
func Quote(s string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\r", " ", "\n", " ").Replace(s) + `"`
}

func unquote(s string) string {
	if len(s) < 2 || s[0] != '"' || s[len(s)-1] != '"' {
		return s
	}
	return strings.NewReplacer(`\\`, `\`, `\"`, `"`).Replace(s[1 : len(s)-1])
}

// Address is the value of From, Contact, Refer-To and their like.
type Address struct {
	Name   string
	URI    URI
	Params Params // those outside the URI
}

// ParseAddress reads an address with or without angle brackets.
func ParseAddress(value string) Address {
	if bracket := indexOutside(value, '<'); bracket < indexOutside(value, ';') {
		name := unquote(strings.TrimSpace(value[:bracket]))
		uri, params, _ := strings.Cut(value[bracket+1:], ">")
		return Address{Name: name, URI: ParseURI(uri), Params: ParseParams(params, ';')}
	}
	uri, params, _ := strings.Cut(value, ";")
	return Address{URI: ParseURI(uri), Params: ParseParams(params, ';')}
}

// Param looks for a parameter inside the URI, then among the URI's headers, and then after the URI.
func (a Address) Param(name string) string {
	for _, params := range []Params{a.URI.Params, a.URI.Headers, a.Params} {
		if params.Has(name) {
			return params[name]
		}
	}
	return ""
}

// NameAddr writes an address with its display name, which may be empty.
func NameAddr(name, uri string) string {
	if name == "" {
		return "<" + uri + ">"
	}
	return Quote(name) + " <" + uri + ">"
}
