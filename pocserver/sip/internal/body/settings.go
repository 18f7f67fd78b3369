package body

// Settings are a user's PoC Service Settings (RFC 4354).
type Settings struct {
	ManualAnswer bool // the user answers invitations by hand
	Barred       bool // the user takes no invitations
}

// ParseSettings reads a poc-settings document.
func ParseSettings(data []byte) (s Settings, err error) {
	err = walk(data, func(e element) {
		switch e.name {
		case "answer-mode":
			s.ManualAnswer = e.text == "manual"
		case "incoming-session-barring":
			s.Barred = e.isTrue("active")
		}
	})
	return s, err
}
