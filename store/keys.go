package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	maxKeys    = 100
	maxOrigins = 20
	keyPrefix  = "tbk_"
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

// Nothing that could end a header or a CSP directive.
var validHost = regexp.MustCompile(`^([a-z0-9.-]{1,253}|\[[0-9a-f:]{2,39}\])(:[0-9]{1,5})?$`)

// originOf returns an origin as a browser sends it.
func originOf(typed string) (string, error) {
	u, err := url.Parse(strings.ToLower(strings.TrimSuffix(typed, "/")))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || !validHost.MatchString(u.Host) || u.String() != u.Scheme+"://"+u.Host {
		return "", invalid("the origin %q must look like https://cad.example, with no path or wildcard", typed)
	}
	return strings.TrimSuffix(u.String(), map[string]string{"http": ":80", "https": ":443"}[u.Scheme]), nil
}

// AddKey stores a new API key, and returns its secret. Only its hash is kept.
func (e *Edit) AddKey(k Key) (secret string, err error) {
	origins := make([]string, len(k.Origins))
	for i, typed := range k.Origins {
		if origins[i], err = originOf(typed); err != nil {
			return "", err
		}
	}
	switch {
	case len(k.Scopes) == 0 || slices.ContainsFunc(k.Scopes, func(s string) bool { return !slices.Contains(Scopes(), s) }):
		return "", invalid("the scopes %q must be one or more of: %s", k.Scopes, strings.Join(Scopes(), ", "))
	case len(origins) > maxOrigins:
		return "", invalid("a key can have %d origins at most", maxOrigins)
	}
	if err := errors.Join(checkNames("key", k.Name, ""),
		e.refuseIf(`SELECT name FROM api_keys WHERE name = ?`, "there is a key named %q already", k.Name),
		e.refuseIf(`SELECT count(*) FROM api_keys HAVING count(*) >= ?`, "there are %s keys already, which is the limit", maxKeys)); err != nil {
		return "", err
	}
	secret = keyPrefix + rand.Text()
	_, err = e.tx.Exec(`INSERT INTO api_keys VALUES (?, ?, ?, ?, ?)`, k.Name, hashToken(secret), strings.Join(k.Scopes, " "), strings.Join(origins, " "), time.Now().UnixMilli())
	return secret, err
}

// RevokeKey makes a key, and the tokens that it minted, worthless.
func (e *Edit) RevokeKey(name string) error {
	return e.changeOne("key", name, `DELETE FROM api_keys WHERE name = ?`, name)
}

// KeyFor returns the key that has a secret, or ErrNotFound.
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

// Origins returns those of all the keys.
func (r Roster) Origins() (origins []string) {
	for _, k := range r.Keys {
		origins = append(origins, k.Origins...)
	}
	slices.Sort(origins)
	return slices.Compact(origins)
}

// words scans a list of words, and NULL into nil.
type words struct{ list *[]string }

func (w words) Scan(value any) error {
	*w.list = nil
	if text, ok := value.(string); ok {
		*w.list = append([]string{}, strings.Fields(text)...)
	}
	return nil
}

func notFound(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}
