package sip

import (
	"slices"
	"strings"

	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// The values of our Allow and Supported headers.
const (
	allowedMethods      = "INVITE, ACK, CANCEL, BYE, OPTIONS, REGISTER, REFER, SUBSCRIBE, NOTIFY, PUBLISH, UPDATE, INFO, MESSAGE"
	supportedExtensions = "timer, norefersub, multiple-refer, recipient-list-invite, resource-priority, path"
)

// requirableExtensions are those that a request may require. We meet 100rel by
// sending that peer no provisional response that it would have to acknowledge.
var requirableExtensions = strings.Split(supportedExtensions+", 100rel, pref, answermode", ", ")

// capabilities returns our response to OPTIONS.
func capabilities() *ua.Message {
	return ua.Response(200,
		"Allow", allowedMethods,
		"Supported", supportedExtensions,
		"Allow-Events", "conference, refer, poc-settings",
		"Accept", body.TypeSDP+", "+body.TypeList+", multipart/mixed, text/plain")
}

// checkExtensions returns a 420 for a request that requires an extension we lack, or else nil.
func checkExtensions(request *ua.Message) *ua.Message {
	var lacking []string
	for _, extension := range request.List("Require") {
		if !slices.Contains(requirableExtensions, strings.ToLower(extension)) {
			lacking = append(lacking, extension)
		}
	}
	if len(lacking) > 0 {
		return ua.Response(420, "Unsupported", strings.Join(lacking, ", "))
	}
	return nil
}
