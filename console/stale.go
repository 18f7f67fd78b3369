package console

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/store"
)

// versionField carries the version of what a form showed when it was loaded.
const versionField = "version"

// staleForm refuses a form that would undo a change made since it was loaded.
type staleForm struct {
	current func(pages.Frame) templ.Component
}

func (staleForm) Error() string {
	return "another edit was saved after you opened the page. The page now shows what is stored; make your change again"
}

// isStale lets a form with no version through, as a script may send one.
func isStale(r *http.Request, current string) bool {
	shown := field(r, versionField)
	return shown != "" && shown != current
}

func versionOf(shown ...any) string {
	text, _ := json.Marshal(shown) // accounts and groups always can be
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

// userVersion leaves out credentials and rights, which the user's form does not write.
func userVersion(roster store.Roster, a store.Account) string {
	groups := make(map[string]bool)
	for name, g := range roster.Groups {
		if _, member := g.Members[a.Name]; member {
			groups[name] = true
		}
	}
	return versionOf(a.User, a.Disabled, groups)
}
