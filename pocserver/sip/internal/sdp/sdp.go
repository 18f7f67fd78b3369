// Package sdp reads and writes session descriptions (RFC 8866), and the parts
// of them that PoC uses. Unlike stricter parsers it takes lines in any order, as
// handsets send them.
package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

const maxMedia = 24

// Description is a session description.
type Description struct {
	Attributes
	Media []Media
}

// Media is an m= line with what belongs to it.
type Media struct {
	Kind, Proto string
	Addr        netip.AddrPort // port 0 declines it
	Formats     []string
	Attributes
}

// Attributes are the a= lines, without the "a=".
type Attributes []string

// All returns the values of the attributes with a name, in any case.
func (a Attributes) All(name string) (values []string) {
	for _, line := range a {
		if lineName, value, _ := strings.Cut(line, ":"); strings.EqualFold(lineName, name) {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

// Get returns the first value of an attribute, or "".
func (a Attributes) Get(name string) string {
	if values := a.All(name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// ForFormat returns the value of an attribute, such as rtpmap, for one format.
func (a Attributes) ForFormat(name, format string) string {
	for _, value := range a.All(name) {
		if valueFormat, rest, _ := strings.Cut(value, " "); strings.EqualFold(valueFormat, format) {
			return strings.TrimSpace(rest)
		}
	}
	return ""
}

// Direction returns the direction attribute, or "".
func (a Attributes) Direction() string {
	for _, line := range a {
		switch line {
		case "sendrecv", "sendonly", "recvonly", "inactive":
			return line
		}
	}
	return ""
}

// Parse reads a description that came from the address origin. A host that is
// given by name is not looked up: origin is used in its place.
func Parse(data []byte, origin netip.Addr) (d Description, err error) {
	if !strings.HasPrefix(strings.TrimSpace(string(data)), "v=0") {
		return Description{}, errors.New("the SDP does not start with v=0")
	}
	sessionIP := origin
	var current *Media // the latest m= line; nil while lines are about the whole session
	for line := range strings.FieldsFuncSeq(string(data), func(r rune) bool { return r == '\r' || r == '\n' }) {
		kind, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		switch kind {
		case "m":
			m, err := parseMedia(value, sessionIP)
			if err != nil {
				return Description{}, err
			}
			if len(d.Media) == maxMedia {
				return Description{}, fmt.Errorf("the SDP has more than %d m= lines", maxMedia)
			}
			d.Media = append(d.Media, m)
			current = &d.Media[len(d.Media)-1]
		case "c":
			ip, err := parseConnection(value, origin)
			if err != nil {
				return Description{}, err
			}
			if current == nil {
				sessionIP = ip
			} else {
				current.Addr = netip.AddrPortFrom(ip, current.Addr.Port())
			}
		case "a":
			if current == nil {
				d.Attributes = append(d.Attributes, value)
			} else {
				current.Attributes = append(current.Attributes, value)
			}
		}
	}
	for i, m := range d.Media { // a line with no direction of its own has the session's
		if m.Direction() == "" && d.Direction() != "" {
			d.Media[i].Attributes = append(d.Media[i].Attributes, d.Direction())
		}
	}
	return d, nil
}

// parseConnection reads the value of a c= line, such as "IN IP4 192.0.2.1".
func parseConnection(value string, origin netip.Addr) (netip.Addr, error) {
	words := strings.Fields(value)
	if len(words) != 3 {
		return netip.Addr{}, errors.New("the SDP has a malformed c= line")
	}
	if ip, err := netip.ParseAddr(words[2]); err == nil {
		return ip.Unmap().WithZone(""), nil
	}
	return origin, nil
}

// parseMedia reads the value of an m= line, such as "audio 4000 RTP/AVP 0 8".
func parseMedia(value string, ip netip.Addr) (Media, error) {
	words := strings.Fields(value)
	if len(words) < 4 {
		return Media{}, errors.New("the SDP has an m= line that lacks its port, protocol or format")
	}
	number, _, _ := strings.Cut(words[1], "/")
	port, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return Media{}, errors.New("the SDP has an m= line whose port is not 0 to 65535")
	}
	return Media{Kind: strings.ToLower(words[0]), Addr: netip.AddrPortFrom(ip, uint16(port)), Proto: words[2], Formats: words[3:]}, nil
}

// Marshal writes a description whose media are all at one address.
func (d Description) Marshal(ip netip.Addr, id, version uint32) []byte {
	address := "IN IP4 " + ip.String()
	if ip.Is6() {
		address = "IN IP6 " + ip.String()
	}
	b := fmt.Appendf(nil, "v=0\r\no=- %d %d %s\r\ns=-\r\nc=%[3]s\r\nt=0 0\r\n", id, version, address)
	attributes := func(lines Attributes) {
		for _, line := range lines {
			b = fmt.Appendf(b, "a=%s\r\n", line)
		}
	}
	attributes(d.Attributes)
	for _, m := range d.Media {
		b = fmt.Appendf(b, "m=%s %d %s %s\r\n", m.Kind, m.Addr.Port(), m.Proto, strings.Join(m.Formats, " "))
		attributes(m.Attributes)
	}
	return b
}

// Declined returns the line that refuses or removes m.
func (m Media) Declined() Media { return Media{Kind: m.Kind, Proto: m.Proto, Formats: m.Formats[:1]} }

// Open reports whether the line is in use.
func (m Media) Open() bool { return m.Addr.Port() != 0 }

// Receives reports whether the line's author wants media sent to them.
func (m Media) Receives() bool {
	if !m.Open() {
		return false
	}
	if m.Addr.Addr().IsUnspecified() { // the old way to put a call on hold
		return false
	}
	return m.Direction() != "sendonly" && m.Direction() != "inactive"
}

// QoE returns the profile that the description asks for, or "".
func (d Description) QoE() string {
	value := d.Get("poc-qoe")
	for _, m := range d.Media {
		value = cmp.Or(value, m.Get("poc-qoe"))
	}
	profile, _, _ := strings.Cut(strings.ToLower(value), " ")
	if strings.Contains(profile, "gov") { // the token's spelling is not known for sure
		return "government"
	}
	return profile
}
