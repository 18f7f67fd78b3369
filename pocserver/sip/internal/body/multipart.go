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

// Parts splits a message's body. An empty body has no parts, and a body that is not multipart is its own only part.
func Parts(whole Part) (parts []Part, err error) {
	if len(bytes.TrimSpace(whole.Data)) == 0 {
		return nil, nil
	}
	mediaType, params, _ := mime.ParseMediaType(whole.Type) // a type that cannot be read is not multipart
	if !strings.HasPrefix(mediaType, "multipart/") {
		return []Part{whole}, nil
	}
	r := multipart.NewReader(bytes.NewReader(whole.Data), params["boundary"])
	for {
		part, err := nextPart(r)
		if errors.Is(err, io.EOF) && len(parts) > 0 {
			return parts, nil
		}
		if err != nil {
			return nil, fmt.Errorf("the multipart body is malformed: %w", err)
		}
		parts = append(parts, part)
		if len(parts) > maxParts {
			return nil, fmt.Errorf("the multipart body has more than %d parts", maxParts)
		}
	}
}

func nextPart(r *multipart.Reader) (Part, error) {
	p, err := r.NextRawPart()
	if err != nil {
		return Part{}, err
	}
	data, err := io.ReadAll(p)
	if err != nil {
		return Part{}, err
	}
	return Part{
		Type:        p.Header.Get("Content-Type"),
		Disposition: p.Header.Get("Content-Disposition"),
		ID:          p.Header.Get("Content-ID"),
		Data:        data,
	}, nil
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
