package console

import (
	"net/http"
	"strings"
	"sync"

	"github.com/talkburst/talkburst/console/internal/shell"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/web"
)

// appShell packs the member's app when it is first asked for.
var appShell = sync.OnceValues(func() (*shell.Shell, error) {
	return shell.Make(web.Files(), Build(), policy+"'none'")
})

func app(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	s, err := appShell()
	if err != nil {
		broken(w, r, err)
		return
	}
	w.Header().Set("Talkburst-Build", Build()) // a saved copy of the page compares this with its own
	s.Page.ServeHTTP(w, r)
}

// appFiles serves the shell's files, and leaves any other file to next.
func appFiles(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s, err := appShell()
		if err != nil {
			broken(w, r, err)
			return
		}
		file, found := s.Files[strings.TrimPrefix(r.URL.Path, "/")]
		if !found {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Cache-Control", "max-age=31536000, immutable")
		file.ServeHTTP(w, r)
	}
}

func serviceWorker(w http.ResponseWriter, r *http.Request) {
	s, err := appShell()
	if err != nil {
		broken(w, r, err)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	s.Worker.ServeHTTP(w, r)
}
