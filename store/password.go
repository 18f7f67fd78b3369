package store

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"database/sql"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
)

// The first of the argon2id settings that OWASP recommends. Each hash records
// its own, so these can rise without locking anyone out.
const (
	argonFormat = "$argon2id$v=19$m=%d,t=%d,p=%d$%s"
	argonKiB    = 19 << 10
	argonPasses = 2
	maxPassword = 256
)

// ErrWrongPassword is also the answer for a user who is unknown or disabled.
var ErrWrongPassword = errors.New("wrong name or password")

// hashing admits one hash at a time, so that sign-ins cannot take the memory or
// every core from speech.
var hashing = make(chan struct{}, 1)

// PasswordHash is a password made ready to store. Hashing is slow on purpose, so
// it is done before an Edit takes the database's lock.
type PasswordHash struct {
	phc string // in the PHC string format, which holds the settings and the salt too
}

// HashPassword hashes a web password with argon2id.
func HashPassword(ctx context.Context, password string) (PasswordHash, error) {
	if password == "" || len(password) > maxPassword {
		return PasswordHash{}, invalid("a password must be 1 to %d bytes long", maxPassword)
	}
	salt := make([]byte, 16)
	rand.Read(salt)
	phc, err := derive(ctx, password, salt, argonKiB, argonPasses, 1)
	return PasswordHash{phc}, err
}

// derive returns the hash of a password in the PHC string format.
func derive(ctx context.Context, password string, salt []byte, kib, passes uint32, lanes uint8) (string, error) {
	select {
	case hashing <- struct{}{}:
		defer func() { <-hashing }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	hash := argon2.IDKey([]byte(password), salt, passes, kib, lanes, 32)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(argonFormat, kib, passes, lanes, encode(salt)+"$"+encode(hash)), nil
}

// SetPassword sets a user's web password.
func (e *Edit) SetPassword(user string, hash PasswordHash) error {
	return e.changeOne("user", user, `UPDATE users SET password_hash = ? WHERE name = ?`, hash.phc, user)
}

// NewPassword gives a user a random web password, and signs their browsers out.
func (s *Store) NewPassword(ctx context.Context, user string) (string, error) {
	password := NewSecret(16)
	hash, err := HashPassword(ctx, password)
	if err != nil {
		return "", err
	}
	return password, s.Edit(ctx, func(e *Edit) error {
		if err := e.RevokeTokens(SignedIn, user); err != nil {
			return err
		}
		return e.SetPassword(user, hash)
	})
}

// NewSecret returns up to 26 random characters, of 5 bits each, that are easy to type.
func NewSecret(length int) string { return strings.ToLower(rand.Text()[:length]) }

// CheckPassword returns nil or ErrWrongPassword, in the same time whether or not the user exists.
func (s *Store) CheckPassword(ctx context.Context, user, password string) error {
	// A user with no password is checked against this empty hash, which takes as long and never matches.
	stored := fmt.Sprintf(argonFormat, argonKiB, argonPasses, 1, "AAAAAAAAAAAAAAAAAAAAAA$")
	err := s.readers.QueryRowContext(ctx,
		`SELECT password_hash FROM users WHERE name = ? AND password_hash NOT NULL AND NOT disabled`, user).Scan(&stored)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	var kib, passes uint32
	var lanes uint8
	var saltAndHash string
	_, formatErr := fmt.Sscanf(stored, argonFormat, &kib, &passes, &lanes, &saltAndHash)
	encodedSalt, _, _ := strings.Cut(saltAndHash, "$")
	salt, saltErr := base64.RawStdEncoding.DecodeString(encodedSalt)
	if formatErr != nil || saltErr != nil || passes == 0 || lanes == 0 {
		return fmt.Errorf("the stored password of %q is damaged: set it again", user)
	}
	derived, err := derive(ctx, password, salt, kib, passes, lanes)
	if err != nil {
		return err
	}
	if subtle.ConstantTimeCompare([]byte(derived), []byte(stored)) != 1 {
		return ErrWrongPassword
	}
	return nil
}
