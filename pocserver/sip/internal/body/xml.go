package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
)

const maxDepth = 16

// walk visits the elements of a document, by their local names.
func walk(data []byte, visit func(name string, attribute func(string) string, text string)) error {
	d := xml.NewDecoder(bytes.NewReader(data))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // what we look for is ASCII
	var open []xml.StartElement
	var text []byte
	for seen := false; ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) && seen {
			return nil
		} else if err != nil {
			return fmt.Errorf("the XML is malformed: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if open, text, seen = append(open, token), nil, true; len(open) > maxDepth {
				return fmt.Errorf("the XML is nested deeper than %d", maxDepth)
			}
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			element := open[len(open)-1]
			open = open[:len(open)-1]
			visit(element.Name.Local, func(name string) string {
				for _, a := range element.Attr {
					if a.Name.Local == name {
						return a.Value
					}
				}
				return ""
			}, string(bytes.TrimSpace(text)))
		}
	}
}

func marshal(document any) []byte {
	data, err := xml.Marshal(document)
	if err != nil {
		panic(err) // only strings and numbers go in
	}
	return append([]byte(xml.Header), data...)
}

// Entry is an entry of a resource list (RFC 4826, RFC 5364).
type Entry struct {
	URI         string `xml:"uri,attr"`
	CopyControl string `xml:"cp:copyControl,attr,omitempty"`
	Count       int    `xml:"cp:count,attr,omitempty"`
	Anonymize   bool   `xml:"-"`
}

// ParseList returns the entries of all the lists in a document. The size of a
// SIP message bounds their number.
func ParseList(data []byte) (entries []Entry, err error) {
	err = walk(data, func(name string, attribute func(string) string, _ string) {
		if name == "entry" {
			anonymize := attribute("anonymize")
			entries = append(entries, Entry{URI: attribute("uri"), CopyControl: attribute("copyControl"), Anonymize: anonymize == "true" || anonymize == "1"})
		}
	})
	return entries, err
}

// List writes a resource list.
func List(entries []Entry) []byte {
	return marshal(struct {
		XMLName xml.Name `xml:"urn:ietf:params:xml:ns:resource-lists resource-lists"`
		CP      string   `xml:"xmlns:cp,attr"`
		Entries []Entry  `xml:"list>entry"`
	}{CP: "urn:ietf:params:xml:ns:copycontrol", Entries: entries})
}

// Settings are a user's PoC Service Settings (RFC 4354).
type Settings struct {
	ManualAnswer, Barred bool
}

// ParseSettings reads a poc-settings document.
func ParseSettings(data []byte) (s Settings, err error) {
	err = walk(data, func(name string, attribute func(string) string, text string) {
		switch name {
		case "answer-mode":
			s.ManualAnswer = text == "manual"
		case "incoming-session-barring":
			s.Barred = attribute("active") == "true" || attribute("active") == "1"
		}
	})
	return s, err
}
