package body

import "encoding/xml"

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
	err = walk(data, func(e element) {
		if e.name == "entry" {
			entry := Entry{URI: e.attribute("uri"), CopyControl: e.attribute("copyControl"), Anonymize: e.isTrue("anonymize")}
			entries = append(entries, entry)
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
