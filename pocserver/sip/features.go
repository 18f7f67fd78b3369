package sip

import (
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// The feature tags (RFC 3840) of a PoC client, a dispatcher's client and a PoC Box.
const (
	talkburstTag  = "+g.poc.talkburst"
	dispatcherTag = "+g.poc.dispatcher"
	boxTags       = `automata;actor="msg-taker"`
)

// wantsPrivacy reports whether a message's sender asks to be anonymous (RFC 3325).
func wantsPrivacy(m *ua.Message) bool {
	values := strings.ToLower(strings.Join(m.Lines("Privacy"), ";"))
	isSeparator := func(r rune) bool { return r == ';' || r == ',' || r == ' ' }
	return slices.Contains(strings.FieldsFunc(values, isSeparator), "id")
}

// offersDispatcher reports whether a message's sender can act as a dispatcher.
// Clients put the tag either inside the Contact's URI or after it.
func offersDispatcher(m *ua.Message) bool {
	contact := m.Address("Contact")
	return contact.Params.Feature(dispatcherTag) || contact.URI.Params.Feature(dispatcherTag)
}

// isBox reports whether feature tags are those of a PoC Box (clause 7.2.2). Each may have the prefix "+sip.".
func isBox(tags header.Params) bool {
	if !tags.Feature("automata") && !tags.Feature("+sip.automata") {
		return false
	}
	switch strings.ToLower(tags["actor"] + tags["+sip.actor"]) {
	case "msg-taker":
		return true
	case "principal":
		description := strings.ToLower(tags["description"] + tags["+sip.description"])
		return strings.Contains(description, "poc recording device")
	}
	return false
}

// requiresFeatures reports whether a request's Accept-Contact insists on tags that match (RFC 3841).
func requiresFeatures(m *ua.Message, match func(header.Params) bool) bool {
	return slices.ContainsFunc(m.List("Accept-Contact"), func(value string) bool {
		tags := header.ParseParams(value, ';')
		return tags.Has("require") && tags.Has("explicit") && match(tags)
	})
}

// requireFeatures returns an Accept-Contact value that insists on tags.
func requireFeatures(tags string) string { return "*;" + tags + ";require;explicit" }
