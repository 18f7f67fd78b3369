// Package body reads and writes the bodies of SIP messages, other than SDP.
package body

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"strings"
)

const maxParts = 16

// The media types that the server acts on.
const (
	TypeSDP        = "application/sdp"
	TypeList       = "application/resource-lists+xml"
	TypeConference = "application/conference-info+xml"
	TypeSettings   = "application/poc-settings+xml"
)

// Part is one body of a message.
type Part struct {
	Type, Disposition, ID string
	Data                  []byte
}

// Is reports whether the part has a media type, whatever its parameters.
func (p Part) Is(mediaType string) bool {
	name, _, _ := strings.Cut(p.Type, ";")
	return strings.EqualFold(strings.TrimSpace(name), mediaType)
}

// Parts returns the bodies in a message's body: none, itself, or those of a multipart.
func Parts(whole Part) (parts []Part, err error) {
	mediaType, params, _ := mime.ParseMediaType(whole.Type)
	switch {
	case len(bytes.TrimSpace(whole.Data)) == 0:
		return nil, nil
	case !strings.HasPrefix(mediaType, "multipart/"):
		return []Part{whole}, nil
	}
	for r := multipart.NewReader(bytes.NewReader(whole.Data), params["boundary"]); len(parts) <= maxParts; {
		p, err := r.NextRawPart()
		if errors.Is(err, io.EOF) && len(parts) > 0 {
			return parts, nil
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(p)
		}
		if err != nil {
			return nil, fmt.Errorf("the multipart body is malformed: %w", err)
		}
		parts = append(parts, Part{p.Header.Get("Content-Type"), p.Header.Get("Content-Disposition"), p.Header.Get("Content-ID"), data})
	}
	return nil, fmt.Errorf("the multipart body has more than %d parts", maxParts)
}

// Join makes one body of parts. A single part stays as it is.
func Join(parts ...Part) (contentType string, data []byte) {
	if len(parts) == 1 {
		return parts[0].Type, parts[0].Data
	}
	var b bytes.Buffer
	w := multipart.NewWriter(&b)
	oneLine := strings.NewReplacer("\r", " ", "\n", " ")
	for _, p := range parts {
		h := textproto.MIMEHeader{"Content-Type": {oneLine.Replace(p.Type)}}
		if p.Disposition != "" {
			h.Set("Content-Disposition", oneLine.Replace(p.Disposition))
		}
		part, _ := w.CreatePart(h) // a buffer never fails
		_, _ = part.Write(p.Data)
	}
	w.Close()
	return "multipart/mixed;boundary=" + w.Boundary(), b.Bytes()
}
