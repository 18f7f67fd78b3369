// Package compress decides which answers are sent with gzip.
package compress

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzhttp"
)

// Accepted reports whether a request's sender takes gzip (RFC 9110, section 12.5.3).
func Accepted(r *http.Request) bool {
	wildcard := false
	for item := range strings.SplitSeq(strings.Join(r.Header.Values("Accept-Encoding"), ","), ",") {
		coding, weight, _ := strings.Cut(strings.ToLower(item), ";")
		switch strings.TrimSpace(coding) {
		case "gzip":
			return allows(weight)
		case "*":
			wildcard = allows(weight)
		}
	}
	return wildcard
}

// allows reads a weight such as "q=0.5". A malformed weight allows nothing, as the plain form always works.
func allows(weight string) bool {
	if weight == "" {
		return true
	}
	q, err := strconv.ParseFloat(strings.TrimPrefix(strings.TrimSpace(weight), "q="), 64)
	return err == nil && q > 0
}

// Lists compresses the JSON and CSV that next gives to a GET.
//
// The length of a compressed answer can betray a secret in it, to someone who can put text
// beside the secret and have the answer sent many times (BREACH). So three kinds of answer stay
// plain: pages, which hold a form's token; answers to other methods, which hand out tokens and
// secrets; and whatever another site has made a browser ask for with its cookie.
func Lists(next http.Handler) http.Handler {
	wrap, err := gzhttp.NewWrapper(gzhttp.ContentTypes([]string{"application/json", "text/csv"}), gzhttp.EnableZstd(false))
	if err != nil {
		panic(err) // the options are constant
	}
	compressing := wrap(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || ridesOnCookie(r) {
			next.ServeHTTP(w, r)
			return
		}
		compressing.ServeHTTP(w, r)
	})
}

// ridesOnCookie reports whether another site's page has caused a request that carries a cookie.
func ridesOnCookie(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	return r.Header.Get("Cookie") != "" && (site == "cross-site" || site == "same-site")
}
