package store

import (
	"context"
	"database/sql"
	"slices"
	"strings"
	"time"
)

// minted is the purpose of a token that MintToken has made.
const minted Purpose = "minted"

// The rights that a minted token may carry.
const (
	RightTalk      = "talk"
	RightAnonymous = "anonymous"
	RightPrivate   = "private"
	RightInvite    = "invite"
	RightExpel     = "expel"
	RightDispatch  = "dispatch"
)

// Grant is what a minted token lets its user do. It only ever takes away from
// what the directory allows them. A nil Grant takes nothing away.
type Grant struct {
	Key             string   // the name of the API key that minted the token
	Groups          []string // nil means all the user's groups, now and later
	Rights          []string
	Issued, Expires time.Time
	Origins         []string // those of the API key
}

// Has reports whether the grant leaves its user a right.
func (g *Grant) Has(right string) bool { return g == nil || slices.Contains(g.Rights, right) }

// Covers reports whether the grant reaches a group. The empty name means private calls and messages.
func (g *Grant) Covers(group string) bool {
	if group == "" {
		return g.Has(RightPrivate)
	}
	return g == nil || g.Groups == nil || slices.Contains(g.Groups, group)
}

// MintToken makes a token for a user. It is short-lived, so that unlike a sign-in it may be given to another site's page.
func (s *Store) MintToken(ctx context.Context, user string, g Grant) (token string, err error) {
	for _, group := range g.Groups {
		if _, member := s.Directory().Groups[group].Members[user]; !member {
			return "", invalid("%q is not a member of a group named %q", user, group)
		}
	}
	groups := sql.NullString{String: strings.Join(g.Groups, " "), Valid: g.Groups != nil}
	err = transact(ctx, s.writer, func(tx *sql.Tx) (err error) {
		token, err = issueToken(tx, minted, user, g.Expires)
		if err != nil {
			return err
		}
		_, err = tx.Exec(`INSERT INTO grants VALUES (?, ?, ?, ?, ?)`,
			hashToken(token), g.Key, groups, strings.Join(g.Rights, " "), g.Issued.UnixMilli())
		return err
	})
	return token, err
}

// GrantOf returns the user and the grant of a minted token that still holds, or ErrNotFound.
func (s *Store) GrantOf(ctx context.Context, token string) (user string, g *Grant, err error) {
	g = &Grant{}
	err = s.readers.QueryRowContext(ctx, `SELECT user_name, key_name, group_names, rights, issued, expires, origins
		FROM tokens t JOIN grants g USING (hash) JOIN api_keys ON name = key_name WHERE t.hash = ? AND expires > ?`,
		hashToken(token), time.Now().UnixMilli()).
		Scan(&user, &g.Key, words{&g.Groups}, words{&g.Rights}, instant{&g.Issued}, instant{&g.Expires}, words{&g.Origins})
	return user, g, notFound(err)
}

// removeFromGrants keeps the tokens for a deleted group from reaching a new group with its name.
// An incident's name is never another group's, so its tokens hold if it is opened again.
func (e *Edit) removeFromGrants(group string) error {
	// The spaces are doubled first, or a name that is listed twice in a row would be found only once.
	_, err := e.tx.Exec(`UPDATE grants
		SET group_names = trim(replace(replace(' ' || replace(group_names, ' ', '  ') || ' ', ?1, ''), '  ', ' '))
		WHERE instr(' ' || group_names || ' ', ?1) AND ?2 NOT IN (SELECT group_name FROM incidents)`, " "+group+" ", group)
	return err
}
