// Package header reads and writes the values of SIP headers. It is lenient:
// peers send forms, such as a bare word in Refer-To, that no grammar allows.
package header

import (
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// Split cuts s at each separator that is outside quotes and angle brackets, and
// trims the pieces. Empty ones are left out.
func Split(s string, separator byte) (pieces []string) {
	for s != "" {
		at := index(s, separator)
		if piece := strings.TrimSpace(s[:at]); piece != "" {
			pieces = append(pieces, piece)
		}
		s = s[min(at+1, len(s)):]
	}
	return pieces
}

// index returns the position of c outside quotes and angle brackets, or len(s).
func index(s string, c byte) int {
	quoted, bracketed := false, false
	for i := 0; i < len(s); i++ {
		switch {
		case quoted && s[i] == '\\':
			i++
		case s[i] == '"' && !bracketed:
			quoted = !quoted
		case quoted:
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
	if open := index(value, '<'); open < len(value) && open < index(value, ';') {
		uri, params, _ := strings.Cut(value[open+1:], ">")
		return Address{unquote(strings.TrimSpace(value[:open])), ParseURI(uri), ParseParams(params, ';')}
	}
	uri, params, _ := strings.Cut(value, ";")
	return Address{URI: ParseURI(uri), Params: ParseParams(params, ';')}
}

// Param returns a parameter from inside the URI, its headers, or outside it.
func (a Address) Param(name string) string {
	for _, params := range []Params{a.URI.Params, a.URI.Headers, a.Params} {
		if params.Has(name) {
			return params[name]
		}
	}
	return ""
}

// NameAddr writes an address.
func NameAddr(name, uri string) string {
	if name == "" {
		return "<" + uri + ">"
	}
	return Quote(name) + " <" + uri + ">"
}

// URI is a SIP URI. For any other scheme, or none, User is all before the parameters.
type URI struct {
	Raw                string
	Scheme, User, Host string
	Port               uint16
	Params, Headers    Params
}

// ParseURI reads a URI. Scheme and Host come in lower case, and escapes are undone.
func ParseURI(s string) URI {
	u := URI{Raw: strings.TrimSpace(s), Headers: make(Params)}
	rest, headers, _ := strings.Cut(u.Raw, "?")
	for field := range strings.SplitSeq(headers, "&") {
		if name, value, ok := strings.Cut(field, "="); ok {
			u.Headers[strings.ToLower(name)] = unescape(value)
		}
	}
	if scheme, after, ok := strings.Cut(rest, ":"); ok {
		u.Scheme, rest = strings.ToLower(scheme), after
	}
	if user, after, ok := strings.Cut(rest, "@"); ok && u.IsSIP() {
		user, _, _ = strings.Cut(user, ";")
		u.User, rest = unescape(user), after
	}
	rest, params, _ := strings.Cut(rest, ";")
	if u.Params = ParseParams(params, ';'); !u.IsSIP() {
		u.User = unescape(rest)
		return u
	}
	if colon := strings.LastIndexByte(rest, ':'); colon > strings.LastIndexByte(rest, ']') {
		port, _ := strconv.ParseUint(rest[colon+1:], 10, 16)
		u.Port, rest = uint16(port), rest[:colon]
	}
	u.Host = strings.ToLower(strings.Trim(rest, "[]"))
	return u
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

// IsSIP reports whether the scheme is sip or sips.
func (u URI) IsSIP() bool { return u.Scheme == "sip" || u.Scheme == "sips" }

// IP returns the host, if it is an address.
func (u URI) IP() netip.Addr {
	ip, _ := netip.ParseAddr(u.Host)
	return ip.Unmap()
}

// Tel returns the global number that the URI names, without separators, or "".
func (u URI) Tel() string {
	if u.Scheme != "tel" && !u.IsSIP() || !strings.HasPrefix(u.User, "+") {
		return ""
	}
	return strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "").Replace(u.User)
}
