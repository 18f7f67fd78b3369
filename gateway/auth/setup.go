package auth

import (
	"crypto/subtle"

	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// SetupToken lets its holder make the first administrator. It is empty once one
// can sign in, and lasts no longer than the process.
func (a *Authenticator) SetupToken(roster store.Roster) string {
	if !a.setUp.Load() && service.HasAdministrator(roster) {
		a.setUp.Store(true) // so that losing the administrator does not bring an old link back
	}
	if a.setUp.Load() {
		return ""
	}
	return a.setup
}

// MaySetUp reports whether a token is the SetupToken.
func (a *Authenticator) MaySetUp(roster store.Roster, token string) bool {
	return token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(a.SetupToken(roster))) == 1
}
