package api

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"log/slog"
	"net/http"
	"strings"

	"github.com/talkburst/talkburst/store"
)

var (
	errKeyReused = refusal("idempotency-mismatch", "That Idempotency-Key was used for a different request.")
	errKeyBusy   = refusal("idempotency-pending",
		"The first request with that Idempotency-Key is still under way, or the server stopped during it.")
)

func digest(parts ...string) []byte {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return sum[:]
}

// sealer keeps the tokens and secrets in a stored response from whoever lacks the credential that asked.
func sealer(secret string) cipher.AEAD {
	block, _ := aes.NewCipher(digest("response", secret)) // the size is right
	sealer, _ := cipher.NewGCMWithRandomNonce(block)
	return sealer
}

// once lets a POST with an Idempotency-Key succeed only once.
func (s *server) once(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c, given := callerOf(r.Context()), r.Header.Get("Idempotency-Key")
		if given == "" || r.Method != http.MethodPost {
			next.ServeHTTP(w, r)
			return
		}
		// A client that gives up will ask again, so the first attempt must run to its end.
		ctx := context.WithoutCancel(r.Context())
		key, request := digest("key", c.secret, given), digest(r.URL.RequestURI(), string(c.body))
		earlier, err := s.store.ClaimResponse(ctx, key, request)
		if err != nil {
			fail(w, r, err)
			return
		}
		if earlier != nil {
			if err := replay(w, earlier, request, c.secret); err != nil {
				fail(w, r, err)
			}
			return
		}
		held := &heldResponse{ResponseWriter: w}
		next.ServeHTTP(held, r.WithContext(ctx))
		if held.status < http.StatusMultipleChoices {
			err = s.store.KeepResponse(ctx, key, held.status, sealer(c.secret).Seal(nil, nil, held.body.Bytes(), nil))
		} else {
			err = s.store.DropResponse(ctx, key)
		}
		if err != nil {
			slog.Error("cannot keep a response for its idempotency key", "error", err)
		}
		w.WriteHeader(held.status)
		_, _ = held.body.WriteTo(w) // the client has gone
	}
}

func replay(w http.ResponseWriter, earlier *store.Response, request []byte, secret string) error {
	switch {
	case !bytes.Equal(earlier.Request, request):
		return errKeyReused
	case earlier.Status == 0:
		return errKeyBusy
	}
	body, err := sealer(secret).Open(nil, nil, earlier.Body, nil)
	if err != nil {
		return err
	}
	if len(body) > 0 {
		w.Header().Set("Content-Type", "application/json")
	}
	w.Header().Set("Idempotent-Replayed", "true")
	w.WriteHeader(earlier.Status)
	_, _ = w.Write(body) // the client has gone
	return nil
}

// heldResponse waits until it has been stored.
type heldResponse struct {
	http.ResponseWriter
	status int
	body   bytes.Buffer
}

func (h *heldResponse) WriteHeader(status int)      { h.status = status }
func (h *heldResponse) Write(b []byte) (int, error) { return h.body.Write(b) }
