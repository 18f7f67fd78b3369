package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"
)

const (
	// FormField is the hidden field that carries FormToken.
	FormField  = "csrf"
	formCookie = "talkburst-form"
)

// ErrForgedForm means that a form was not sent from one of our own pages.
var ErrForgedForm = errors.New("this form has expired or came from another site")

var sameOrigin = http.NewCrossOriginProtection()

// FormToken returns the value for a form's FormField. Call it before writing the page.
func FormToken(w http.ResponseWriter, r *http.Request) string {
	token := rand.Text()
	if cookie, err := r.Cookie(formCookie); err == nil && cookie.Value != "" {
		token = cookie.Value
	}
	// A console stays open for months, and its Sign out must still work.
	setCookie(w, r, formCookie, token, cookieLife)
	return token
}

// CheckForm guards against cross-site request forgery. The token covers
// browsers that send no fetch metadata; the metadata covers a neighbouring site
// that can plant a cookie.
func CheckForm(r *http.Request) error {
	cookie, err := r.Cookie(formCookie)
	if err != nil || cookie.Value == "" || sameOrigin.Check(r) != nil ||
		subtle.ConstantTimeCompare([]byte(cookie.Value), []byte(r.PostFormValue(FormField))) != 1 {
		return ErrForgedForm
	}
	return nil
}
