// Package sdp reads and writes session descriptions (RFC 8866), and the parts
// of them that PoC uses. Unlike stricter parsers it takes lines in any order, as
// handsets send them.
package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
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
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

// Get returns the first value of an attribute, or "".
func (a Attributes) Get(name string) string { return append(a.All(name), "")[0] }

// ForFormat returns the value of an attribute, such as rtpmap, for one format.
func (a Attributes) ForFormat(name, format string) string {
	for _, value := range a.All(name) {
		if key, rest, _ := strings.Cut(value, " "); strings.EqualFold(key, format) {
			return strings.TrimSpace(rest)
		}
	}
	return ""
}

// Direction returns the direction attribute, or "".
func (a Attributes) Direction() string {
	at := slices.IndexFunc(a, func(s string) bool {
		return slices.Contains([]string{"sendrecv", "sendonly", "recvonly", "inactive"}, s)
	})
	if at < 0 {
		return ""
	}
	return a[at]
}

// Parse reads a description. A host given by name is not looked up; it counts as origin.
func Parse(data []byte, origin netip.Addr) (d Description, err error) {
	if !strings.HasPrefix(strings.TrimSpace(string(data)), "v=0") {
		return d, errors.New("the SDP does not start with v=0")
	}
	sessionIP := origin
	for line := range strings.FieldsFuncSeq(string(data), func(r rune) bool { return r == '\r' || r == '\n' }) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		words, last := strings.Fields(value), len(d.Media)-1
		switch {
		case key == "m":
			m, err := parseMedia(words, sessionIP)
			if d.Media = append(d.Media, m); err != nil {
				return d, err
			} else if len(d.Media) > maxMedia {
				return d, fmt.Errorf("the SDP has more than %d m= lines", maxMedia)
			}
		case key == "c" && len(words) != 3:
			return d, errors.New("the SDP has a malformed c= line")
		case key == "c":
			ip, _ := netip.ParseAddr(words[2])
			if ip = cmp.Or(ip.Unmap().WithZone(""), origin); last < 0 {
				sessionIP = ip
			} else {
				d.Media[last].Addr = netip.AddrPortFrom(ip, d.Media[last].Addr.Port())
			}
		case key == "a" && last < 0:
			d.Attributes = append(d.Attributes, value)
		case key == "a":
			d.Media[last].Attributes = append(d.Media[last].Attributes, value)
		}
	}
	for i, m := range d.Media {
		if m.Direction() == "" && d.Direction() != "" {
			d.Media[i].Attributes = append(d.Media[i].Attributes, d.Direction())
		}
	}
	return d, nil
}

func parseMedia(words []string, ip netip.Addr) (Media, error) {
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
	return m.Open() && !m.Addr.Addr().IsUnspecified() && m.Direction() != "sendonly" && m.Direction() != "inactive"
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
