package sip

import (
	"strconv"
	"time"

	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// publishedSettings are a user's PoC Service Settings. They lapse unless they are refreshed.
type publishedSettings struct {
	body.Settings
	tag     string // the SIP-ETag by which the client refreshes them
	expires time.Time
}

// publish takes a PUBLISH of poc-settings (RFC 4354, RFC 3903).
func (s *Server) publish(in *ua.Incoming) {
	if event, _ := header.Token(in.Get("Event")); event != "poc-settings" {
		in.Reply(ua.Response(489, "Allow-Events", "poc-settings"))
		return
	}
	settings := s.settingsOf(in.User)
	if match := in.Get("SIP-If-Match"); match != "" && match != settings.tag {
		in.Reply(ua.Response(412))
		return
	}
	onlyRefreshes := len(in.Body) == 0 && settings.tag != ""
	if !onlyRefreshes {
		parsed, err := body.ParseSettings(in.Body)
		if err != nil {
			in.Reply(s.errorResponse(malformedError{err}))
			return
		}
		settings.Settings = parsed
	}
	seconds := min(in.Number("Expires", maxExpires), maxExpires)
	settings.expires = time.Now().Add(time.Duration(seconds) * time.Second)
	settings.tag = strconv.FormatInt(settings.expires.UnixNano(), 36)

	s.mu.Lock()
	s.settings[in.User] = settings
	s.storeState(in.User)
	s.mu.Unlock()
	s.awaitStored()
	in.Reply(ua.Response(200, "SIP-ETag", settings.tag, "Expires", strconv.Itoa(seconds)))
}

// settingsOf returns a user's settings, or the defaults if none are in force.
func (s *Server) settingsOf(user string) publishedSettings {
	s.mu.Lock()
	defer s.mu.Unlock()
	if settings := s.settings[user]; time.Now().Before(settings.expires) {
		return settings
	}
	return publishedSettings{}
}
