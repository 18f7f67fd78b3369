package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	maxAPIKeys   = 100
	maxOrigins   = 20
	apiKeyPrefix = "tbk_"
)

// The scopes of an API key.
const (
	ScopeRead       = "read"
	ScopeRecordings = "recordings"
	ScopeCalls      = "calls"
	ScopeIncidents  = "incidents"
	ScopeTokens     = "tokens"
	ScopeDirectory  = "directory"
	ScopeAdmin      = "admin"
)

// Scopes returns all the scopes, with ScopeAdmin last.
func Scopes() []string {
	return []string{ScopeRead, ScopeRecordings, ScopeCalls, ScopeIncidents, ScopeTokens, ScopeDirectory, ScopeAdmin}
}

// Key is an API key, without its secret.
type Key struct {
	Name   string
	Scopes []string
	// Origins are the sites whose pages may use the tokens that it mints.
	Origins []string
	Created time.Time
}

// validHost allows nothing that could end an HTTP header or a directive of a Content Security Policy.
var validHost = regexp.MustCompile(`^([a-z0-9.-]{1,253}|\[[0-9a-f:]{2,39}\])(:[0-9]{1,5})?$`)

// originOf returns an origin in the form in which a browser sends it.
func originOf(typed string) (string, error) {
	u, err := url.Parse(strings.ToLower(strings.TrimSuffix(typed, "/")))
	if err != nil || !isOrigin(u) {
		return "", invalid("the origin %q must look like https://cad.example, with no path or wildcard", typed)
	}
	defaultPort := ":443"
	if u.Scheme == "http" {
		defaultPort = ":80"
	}
	return strings.TrimSuffix(u.String(), defaultPort), nil
}

// isOrigin reports whether a URL has a web scheme and a host, and nothing else.
func isOrigin(u *url.URL) bool {
	if !isWeb(u) || !validHost.MatchString(u.Host) {
		return false
	}
	return u.String() == u.Scheme+"://"+u.Host
}

func isWeb(u *url.URL) bool { return u.Scheme == "http" || u.Scheme == "https" }

// AddKey stores a new API key, and returns its secret. Only its hash is kept.
func (e *Edit) AddKey(k Key) (secret string, err error) {
	origins := make([]string, len(k.Origins))
	for i, typed := range k.Origins {
		origins[i], err = originOf(typed)
		if err != nil {
			return "", err
		}
	}
	if err := e.checkNewAPIKey(k); err != nil {
		return "", err
	}
	secret = apiKeyPrefix + rand.Text()
	_, err = e.tx.Exec(`INSERT INTO api_keys VALUES (?, ?, ?, ?, ?)`,
		k.Name, hashToken(secret), strings.Join(k.Scopes, " "), strings.Join(origins, " "), time.Now().UnixMilli())
	return secret, err
}

func (e *Edit) checkNewAPIKey(k Key) error {
	unknown := func(scope string) bool { return !slices.Contains(Scopes(), scope) }
	if len(k.Scopes) == 0 || slices.ContainsFunc(k.Scopes, unknown) {
		return invalid("the scopes %q must be one or more of: %s", k.Scopes, strings.Join(Scopes(), ", "))
	}
	if len(k.Origins) > maxOrigins {
		return invalid("a key can have %d origins at most", maxOrigins)
	}
	if err := checkNames("key", k.Name, ""); err != nil {
		return err
	}
	if err := e.refuseIf(`SELECT name FROM api_keys WHERE name = ?`, "there is a key named %q already", k.Name); err != nil {
		return err
	}
	return e.refuseIf(`SELECT count(*) FROM api_keys HAVING count(*) >= ?`, "there are %s keys already, which is the limit", maxAPIKeys)
}

// RevokeKey deletes an API key. The tokens that it minted stop working too.
func (e *Edit) RevokeKey(name string) error {
	return e.changeOne("key", name, `DELETE FROM api_keys WHERE name = ?`, name)
}

// KeyFor returns the API key that has a secret, or ErrNotFound.
func (s *Store) KeyFor(ctx context.Context, secret string) (k Key, err error) {
	err = s.readers.QueryRowContext(ctx, `SELECT name, scopes, origins, created FROM api_keys WHERE hash = ?`, hashToken(secret)).
		Scan(&k.Name, words{&k.Scopes}, words{&k.Origins}, instant{&k.Created})
	return k, notFound(err)
}

func (s *snapshot) loadKeys(tx *sql.Tx) error {
	var k Key
	return each(tx, []any{&k.Name, words{&k.Scopes}, words{&k.Origins}, instant{&k.Created}},
		func() { s.roster.Keys = append(s.roster.Keys, k) }, `SELECT name, scopes, origins, created FROM api_keys ORDER BY name`)
}

// Origins is Roster().Origins() with the keys that another process has only just stored.
// A script that makes a key may load its page at once, and a browser never asks again for a module that it was refused.
func (s *Store) Origins(ctx context.Context) []string {
	var stored snapshot
	if err := transact(ctx, s.readers, stored.loadKeys); err != nil {
		return s.Roster().Origins() // Follow logs a directory that cannot be read
	}
	return stored.roster.Origins()
}

// Origins returns the origins of all the API keys, sorted and without duplicates.
func (r Roster) Origins() (origins []string) {
	for _, k := range r.Keys {
		origins = append(origins, k.Origins...)
	}
	slices.Sort(origins)
	return slices.Compact(origins)
}
