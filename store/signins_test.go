package store

import (
	"database/sql"
	"errors"
	"path/filepath"
	"testing"
	"time"
)

func TestSignInsOfFormat4AreExtendedUnlessTheirUserIsAProviders(t *testing.T) {
	dir := filepath.Dir(oldBackup(t, 4))
	db, err := sql.Open("sqlite3", filepath.Join(dir, fileName))
	must(t, err)
	soon := time.Now().Add(time.Hour).Truncate(time.Millisecond)
	for _, user := range []string{"unit-1", "maria"} { // maria is the provider's
		_, err := db.ExecContext(t.Context(), `INSERT INTO tokens (hash, purpose, user_name, expires) VALUES (?, ?, ?, ?)`,
			hashToken(user), SignedIn, user, soon.UnixMilli())
		must(t, err)
	}
	must(t, db.Close())

	s := open(t, dir)
	const life = 30 * 24 * time.Hour
	extend := func(token string) (ends, stored time.Time) {
		ends, err := s.ExtendSignIn(t.Context(), token, life)
		var expires int64
		must(t, err, s.readers.QueryRowContext(t.Context(), `SELECT expires FROM tokens WHERE hash = ?`, hashToken(token)).Scan(&expires))
		return ends, time.UnixMilli(expires)
	}
	if ends, stored := extend("unit-1"); !ends.IsZero() || time.Until(stored) < life-time.Hour {
		t.Errorf("a password's sign-in ends at %v, and is stored to end at %v", ends, stored)
	}
	if ends, stored := extend("maria"); !ends.Equal(soon) || !stored.Equal(soon) {
		t.Errorf("a provider's sign-in ends at %v, and is stored to end at %v; want %v", ends, stored, soon)
	}
}

func TestOnlyASignInThatHoldsIsExtended(t *testing.T) {
	s, ctx := fleet(t), t.Context()
	revoked, err := s.IssueExtensibleSignIn(ctx, "ann", time.Hour)
	must(t, err, s.Edit(ctx, func(e *Edit) error { return e.RevokeToken(revoked) }))
	link, err := s.NewLink(ctx, "ann")
	must(t, err)
	ended, err := s.IssueExtensibleSignIn(ctx, "ann", -time.Second)
	must(t, err)
	for name, token := range map[string]string{"revoked": revoked, "ended": ended, "link": link} {
		if _, err := s.ExtendSignIn(ctx, token, 24*time.Hour); !errors.Is(err, ErrNotFound) {
			t.Errorf("extending the %s token gave %v", name, err)
		}
	}
}
