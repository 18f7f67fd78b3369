// Package pages holds the console's templ components.
package pages

import (
	"net/url"

	"github.com/a-h/templ"
)

// Frame is what every page needs to know about its request.
type Frame struct {
	Root                 string // the relative way to the start page
	As                   string // the user this tab was opened as, if the address says
	FormField, FormToken string
}

// link leads to a page named from the start page, as the same user.
func (f Frame) link(page string) templ.SafeURL {
	if f.As != "" {
		page += "?as=" + url.QueryEscape(f.As)
	}
	return templ.SafeURL(f.Root + page)
}
