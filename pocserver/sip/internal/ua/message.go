package ua

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
)

// Message is a request or a response, with its headers as text.
type Message struct {
	Method string // of a response: the method that it answers
	URI    string // only of a request
	Status int    // only of a response
	Body   []byte
	Flow   Flow   // the way back to its sender
	User   string // who Config.Authenticate found the sender to be

	fields []field
}

type field struct{ name, value string }

// compactNames gives the full names of the one-letter headers that we read by name.
var compactNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "e": "Content-Encoding", "k": "Supported", "m": "Contact",
	"o": "Event", "r": "Refer-To", "s": "Subject", "u": "Allow-Events", "x": "Session-Expires",
}

// reasons has the reason phrase for each status that we send.
var reasons = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 202: "Accepted",
	400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed", 408: "Request Timeout",
	412: "Conditional Request Failed", 413: "Request Entity Too Large", 415: "Unsupported Media Type", 416: "Unsupported URI Scheme",
	420: "Bad Extension", 422: "Session Interval Too Small", 480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist",
	486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending",
	500: "Server Internal Error", 503: "Service Unavailable", 603: "Decline",
}

// StatusLine returns the first line of a response.
func StatusLine(status int) string { return fmt.Sprint("SIP/2.0 ", status, " ", reasons[status]) }

// Request returns a request with the given header names and values.
func Request(method string, headers ...string) *Message {
	return (&Message{Method: method}).With(headers...)
}

// Response returns a response with the given header names and values.
func Response(status int, headers ...string) *Message {
	return (&Message{Status: status}).With(headers...)
}

// With adds headers to m, given as names and values in turn, and returns m. A header with an empty value is left out.
func (m *Message) With(headers ...string) *Message {
	for pair := range slices.Chunk(headers, 2) {
		name := pair[0]
		// Every value passes here, so nobody's text can start a header of its own.
		value := strings.Map(controlToSpace, pair[1])
		if value != "" {
			m.fields = append(m.fields, field{name, value})
		}
	}
	return m
}

func controlToSpace(r rune) rune {
	if r < ' ' || r == 0x7f {
		return ' '
	}
	return r
}

// WithBody sets the body.
func (m *Message) WithBody(contentType string, body []byte) *Message {
	m.Body = body
	return m.With("Content-Type", contentType)
}

// OK reports whether m is a 2xx response. It may be called on nil.
func (m *Message) OK() bool { return m != nil && m.Status/100 == 2 }

// Get returns the first header of that name, or "".
func (m *Message) Get(name string) string {
	for _, f := range m.fields {
		if strings.EqualFold(f.name, name) {
			return f.value
		}
	}
	return ""
}

// Lines returns every header of that name.
func (m *Message) Lines(name string) (values []string) {
	for _, f := range m.fields {
		if strings.EqualFold(f.name, name) {
			values = append(values, f.value)
		}
	}
	return values
}

// List returns the items of a header that is a list with commas.
func (m *Message) List(name string) []string {
	return header.Split(strings.Join(m.Lines(name), ","), ',')
}

// Lists reports whether a list header has an item, in any case.
func (m *Message) Lists(name, item string) bool {
	return slices.ContainsFunc(m.List(name), func(s string) bool { return strings.EqualFold(s, item) })
}

// Address returns the first address in a header.
func (m *Message) Address(name string) header.Address {
	first := ""
	if values := m.List(name); len(values) > 0 {
		first = values[0]
	}
	return header.ParseAddress(first)
}

// Number returns the number at the start of a header. If there is none, it returns fallback.
func (m *Message) Number(name string, fallback int) int {
	digits, _, _ := strings.Cut(strings.ReplaceAll(m.Get(name), ";", " "), " ")
	n, err := strconv.ParseUint(digits, 10, 31)
	if err != nil {
		return fallback
	}
	return int(n)
}

// String returns the message much as it was on the wire.
func (m *Message) String() string {
	var b strings.Builder
	if m.Status == 0 {
		fmt.Fprintf(&b, "%s %s SIP/2.0\r\n", m.Method, m.URI)
	} else {
		fmt.Fprintf(&b, "%s\r\n", StatusLine(m.Status))
	}
	for _, f := range m.fields {
		fmt.Fprintf(&b, "%s: %s\r\n", f.name, f.value)
	}
	fmt.Fprintf(&b, "\r\n%s", m.Body)
	return b.String()
}

// messageOf converts a message that sipgo has parsed.
func messageOf(parsed sip.Message, headers []sip.Header, flow Flow) *Message {
	m := &Message{Method: string(parsed.CSeq().MethodName), Body: parsed.Body(), Flow: flow}
	for _, h := range headers {
		name := h.Name()
		if long, ok := compactNames[strings.ToLower(name)]; ok {
			name = long
		}
		m.fields = append(m.fields, field{name, h.Value()})
	}
	return m
}

// copyTo gives m's headers and body to a message of sipgo's.
func (m *Message) copyTo(out sip.Message) {
	for _, f := range m.fields {
		out.AppendHeader(sip.NewHeader(f.name, f.value))
	}
	out.SetBody(m.Body)
}
