package body

import (
	"encoding/xml"
	"fmt"
)

// Conference is a conference-info document (RFC 4575).
type Conference struct {
	XMLName xml.Name `xml:"urn:ietf:params:xml:ns:conference-info conference-info"`
	Entity  string   `xml:"entity,attr"`
	State   string   `xml:"state,attr"` // full or partial
	Version int      `xml:"version,attr"`
	Count   int      `xml:"conference-state>user-count"`
	Users   struct {
		State string `xml:"state,attr,omitempty"`
		List  []User `xml:"user"`
	} `xml:"users"`
}

// User is one participant in a Conference.
type User struct {
	Entity   string `xml:"entity,attr"`
	State    string `xml:"state,attr,omitempty"`
	Name     string `xml:"display-text,omitempty"`
	Role     string `xml:"roles>entry"`
	Endpoint struct {
		Entity string `xml:"entity,attr"`
		Status string `xml:"status"`
		Method string `xml:"disconnection-method,omitempty"`
		Media  struct {
			ID   string `xml:"id,attr"`
			SSRC uint32 `xml:"src-id"`
		} `xml:"media"`
	} `xml:"endpoint"`
}

// Marshal writes the document.
func (c Conference) Marshal() []byte { return marshal(c) }

// ParseConference reads a document.
func ParseConference(data []byte) (c Conference, err error) {
	if err := walk(data, func(element) {}); err != nil { // checks the depth
		return c, err
	}
	if err := xml.Unmarshal(data, &c); err != nil {
		return c, fmt.Errorf("the conference state is malformed: %w", err)
	}
	return c, nil
}
