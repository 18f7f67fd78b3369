package sip

import (
	"cmp"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// bodies is the parts of a message's body, sorted by what we do with them.
type bodies struct {
	sdp     *sdp.Description // nil if there is none
	list    []body.Entry     // the entries of all its resource lists
	hasList bool             // true even for an empty list
	content []pocserver.Part // everything else, which is passed on to invitees
}

// parseBodies reads a message's body. Any error is a malformedError.
func parseBodies(m *ua.Message) (bodies, error) {
	var b bodies
	parts, err := body.Parts(body.Part{
		Type:        cmp.Or(m.Get("Content-Type"), body.TypeSDP),
		Disposition: m.Get("Content-Disposition"),
		Data:        m.Body,
	})
	if err != nil {
		return b, malformedError{err}
	}
	for _, part := range parts {
		switch {
		case part.Is(body.TypeSDP):
			description, err := sdp.Parse(part.Data, m.Flow.Addr.Addr())
			if err != nil {
				return b, malformedError{err}
			}
			b.sdp = &description
		case part.Is(body.TypeList):
			entries, err := body.ParseList(part.Data)
			if err != nil {
				return b, malformedError{err}
			}
			b.list = append(b.list, entries...)
			b.hasList = true
		default:
			contentType := cmp.Or(part.Type, "text/plain")
			b.content = append(b.content, pocserver.Part{Type: contentType, Disposition: part.Disposition, Body: part.Data})
		}
	}
	return b, nil
}

// readContent returns what a caller wants invitees to see. A header inside the
// called address, as a Refer-To may have, wins over the message's own header.
func readContent(to header.Address, m *ua.Message, b bodies) pocserver.Content {
	get := func(name string) string {
		if value := to.URI.Headers[strings.ToLower(name)]; value != "" {
			return value
		}
		return strings.Join(m.Lines(name), ", ")
	}
	return pocserver.Content{Subject: get("Subject"), AlertInfo: get("Alert-Info"), CallInfo: get("Call-Info"), Parts: b.content}
}

// withContent adds the headers of a caller's content. extraBodies gives the rest.
func withContent(m *ua.Message, content pocserver.Content) *ua.Message {
	return m.With("Subject", content.Subject, "Alert-Info", content.AlertInfo, "Call-Info", content.CallInfo)
}

// extraBodies returns the bodies that an invitation has beside its SDP: the caller's content, and who else is invited.
func extraBodies(content pocserver.Content) (parts []body.Part) {
	for _, part := range content.Parts {
		parts = append(parts, body.Part{Type: part.Type, Disposition: part.Disposition, Data: part.Body})
	}
	shown := visibleRecipients(content.Recipients)
	if len(content.Recipients) > 1 && len(shown) > 0 {
		parts = append(parts, body.Part{
			Type:        body.TypeList,
			Disposition: "recipient-list-history; handling=optional",
			Data:        body.List(shown),
		})
	}
	return parts
}

// visibleRecipients returns a caller's list as RFC 5364 lets invitees see it.
// Blind copies are left out, and anonymized recipients are only counted.
func visibleRecipients(recipients []pocserver.Recipient) (shown []body.Entry) {
	anonymized := make(map[string]int)
	for _, r := range recipients {
		level := cmp.Or(r.CopyControl, "to")
		if level != "to" && level != "cc" {
			continue
		}
		if r.Anonymize {
			anonymized[level]++
		} else {
			shown = append(shown, body.Entry{URI: r.Address, CopyControl: level})
		}
	}
	for _, level := range []string{"to", "cc"} {
		if count := anonymized[level]; count > 0 {
			shown = append(shown, body.Entry{URI: "sip:anonymous@" + anonymousHost, CopyControl: level, Count: count})
		}
	}
	return shown
}
