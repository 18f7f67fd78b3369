package roster

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

const maxDepth = 16

// node is an XML element. Below the root, only local names count: releases and
// vendors put the same elements in different namespaces.
type node struct {
	name     xml.Name
	line     int
	attrs    map[string]string
	text     []byte
	children []*node
}

// all returns the elements at the end of a path.
func (n *node) all(path ...string) (found []*node) {
	if len(path) == 0 {
		return []*node{n}
	}
	for _, child := range n.children {
		if child.name.Local == path[0] {
			found = append(found, child.all(path[1:]...)...)
		}
	}
	return found
}

func (n *node) displayName() string {
	for _, name := range n.all("display-name") {
		return trim(string(name.text))
	}
	return ""
}

func (n *node) boolean() (bool, error) {
	switch text := trim(string(n.text)); strings.ToLower(text) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	default:
		return false, invalid("line %d: %s must be true or false, not %q", n.line, n.name.Local, text)
	}
}

func parseTree(text string) (*node, error) {
	d := xml.NewDecoder(strings.NewReader(text))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // it is decoded already
	open := []*node{{}}
	for {
		token, err := d.Token()
		line, _ := d.InputPos()
		top := open[len(open)-1]
		switch {
		case errors.Is(err, io.EOF) && len(top.children) == 1:
			return top.children[0], nil
		case errors.Is(err, io.EOF):
			return nil, invalid("line %d: the file must hold exactly one XML document", line)
		case err != nil:
			return nil, invalid("%v", err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			if len(open) > maxDepth {
				return nil, invalid("line %d: elements are nested more than %d deep", line, maxDepth)
			}
			n := &node{name: t.Name, line: line, attrs: make(map[string]string)}
			for _, a := range t.Attr {
				n.attrs[a.Name.Local] = trim(a.Value)
			}
			top.children, open = append(top.children, n), append(open, n)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			top.text = append(top.text, t...)
		case xml.Directive:
			return nil, invalid("line %d: a DOCTYPE is not allowed", line)
		}
	}
}
