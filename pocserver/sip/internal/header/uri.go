package header

import (
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// URI is a SIP URI. For any other scheme, or none, User is everything before the parameters.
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
	u.Params = ParseParams(params, ';')
	if !u.IsSIP() {
		u.User = unescape(rest)
		return u
	}
	if colon := strings.LastIndexByte(rest, ':'); colon > strings.LastIndexByte(rest, ']') { // not one inside an IPv6 address
		port, _ := strconv.ParseUint(rest[colon+1:], 10, 16)
		u.Port, rest = uint16(port), rest[:colon]
	}
	u.Host = strings.ToLower(strings.Trim(rest, "[]"))
	return u
}

// unescape leaves text with a bad escape as it is.
func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

// IsSIP reports whether the scheme is sip or sips.
func (u URI) IsSIP() bool { return u.Scheme == "sip" || u.Scheme == "sips" }

// IP returns the host if it is an IP address, or else the zero Addr.
func (u URI) IP() netip.Addr {
	ip, _ := netip.ParseAddr(u.Host)
	return ip.Unmap()
}

// Tel returns the global number that the URI names, without separators, or "".
func (u URI) Tel() string {
	if u.Scheme != "tel" && !u.IsSIP() {
		return ""
	}
	if !strings.HasPrefix(u.User, "+") {
		return ""
	}
	return strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "").Replace(u.User)
}
