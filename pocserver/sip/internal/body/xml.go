package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
)

const maxDepth = 16

// element is an XML element, as walk reports it. Its names are local names, without their namespace.
type element struct {
	name       string
	attributes []xml.Attr
	text       string // of an element with no children
}

// attribute returns an attribute's value, or "".
func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// isTrue reads an attribute that is an XML Schema boolean.
func (e element) isTrue(name string) bool {
	value := e.attribute(name)
	return value == "true" || value == "1"
}

// walk visits each element of a document at its end tag. It refuses a document that is empty, malformed or too deep.
func walk(data []byte, visit func(element)) error {
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // what we look for is ASCII
	var open []xml.StartElement
	var text []byte
	hasRoot := false
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && hasRoot {
			return nil
		}
		if err != nil {
			return fmt.Errorf("the XML is malformed: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			hasRoot = true
			text = nil
			open = append(open, token)
			if len(open) > maxDepth {
				return fmt.Errorf("the XML is nested deeper than %d", maxDepth)
			}
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			start := open[len(open)-1]
			open = open[:len(open)-1]
			visit(element{name: start.Name.Local, attributes: start.Attr, text: string(bytes.TrimSpace(text))})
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
