// Package fault names what a page may report to be wrong with its user's equipment.
package fault

import "slices"

// NotListening is the fault of a page that has muted a call, or does not scan it.
const NotListening = "not-listening"

// LinkWeak is the fault of a page whose link has a gap. The server finds it, as the page cannot report it.
const LinkWeak = "link-weak"

// codes are the faults, worst first. Each has the bit of its index.
var codes = []string{
	"microphone-refused", "microphone-missing", "microphone-waiting", "insecure-origin", "microphone-muted", "microphone-silent",
	"sound-blocked", "output-missing", "output-failed", NotListening, LinkWeak, "link-poor",
	"microphone-substitute", "output-substitute", "pedal-missing", "pedal-unfocused", "screen-may-sleep",
}

// Set holds some faults. The zero value is none.
type Set uint32

// Parse leaves out the codes that it does not know, so that no page's own words reach a roster.
func Parse(reported ...string) (s Set) {
	for i, code := range codes {
		if slices.Contains(reported, code) {
			s |= 1 << i
		}
	}
	return s
}

// Codes lists the faults, worst first.
func (s Set) Codes() (list []string) {
	for i, code := range codes {
		if s&(1<<i) != 0 {
			list = append(list, code)
		}
	}
	return list
}
