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
	Saved                bool   // the form that led here was stored
	outcome              string // what that did, if the page has more to say than "Saved"
	Complaint            string // why the form on this page was not
	Version              string // of what the page's forms show, if they would overwrite it
}

// Query is what a link needs to keep the same user.
func (f Frame) Query() string {
	if f.As == "" {
		return ""
	}
	return "?as=" + url.QueryEscape(f.As)
}

// link leads to a page named from the start page.
func (f Frame) link(page string) templ.SafeURL { return templ.SafeURL(f.Root + page + f.Query()) }
