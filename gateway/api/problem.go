package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

var errUnauthorized = refusal("unauthorized", "Send a valid API key or token as Authorization: Bearer.")

func refusal(code, format string, args ...any) *pocserver.Error {
	return &pocserver.Error{Code: code, Text: fmt.Sprintf(format, args...)}
}

func badRequest(text string) error { return refusal("bad-request", "%s", text) }

func invalid(format string, args ...any) error {
	return store.InvalidError(fmt.Sprintf(format, args...))
}

func notFound(kind, id string) error { return service.NotFoundError{Kind: kind, ID: id} }

// statusOf goes by a refusal's code.
func statusOf(code string) int {
	switch code {
	case "bad-request":
		return http.StatusBadRequest
	case "unauthorized":
		return http.StatusUnauthorized
	case "forbidden":
		return http.StatusForbidden
	case "not-found", "not-participant":
		return http.StatusNotFound
	case "method":
		return http.StatusMethodNotAllowed
	case "cursor-expired":
		return http.StatusGone
	case "content-size":
		return http.StatusRequestEntityTooLarge
	case "content-type":
		return http.StatusUnsupportedMediaType
	case "invalid", "text", "too-long", "nobody-listed", "not-member", "not-dispatcher", "patch-size",
		"too-many-participants", "idempotency-mismatch":
		return http.StatusUnprocessableEntity
	case "too-many-requests":
		return http.StatusTooManyRequests
	case "overloaded", "closed", "failed", "not-stored":
		return http.StatusServiceUnavailable
	}
	return http.StatusConflict // with the state of a call or of the directory
}

// refusalIn returns an error in the API's words, or nil if it is the server's own failure.
func refusalIn(err error) *pocserver.Error {
	if e, ok := errors.AsType[*pocserver.Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[service.ExistsError](err); ok {
		return refusal("exists", "The %s %q exists already.", e.Kind, e.ID)
	}
	if e, ok := errors.AsType[service.NotFoundError](err); ok {
		if e.Referenced {
			return refusal("invalid", "Nothing was changed: there is no %s %q.", e.Kind, e.ID)
		}
		return refusal("not-found", "There is no %s %q.", e.Kind, e.ID)
	}
	if _, ok := errors.AsType[store.InvalidError](err); ok {
		return refusal("invalid", "Nothing was changed: %v.", err)
	}
	if errors.Is(err, store.ErrNotFound) {
		return refusal("not-found", "Nothing was done: %v.", err)
	}
	return nil
}

// fail answers with a problem (RFC 9457).
func fail(w http.ResponseWriter, r *http.Request, err error) {
	refused := refusalIn(err)
	if refused == nil {
		if r.Context().Err() == nil {
			slog.Error("cannot serve an API request", "route", r.Pattern, "error", err)
		}
		refused = refusal("failed", "The server cannot do that just now; its log has the cause.")
	}
	status := statusOf(refused.Code)
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	problem := oapi.Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: refused.Text, Code: refused.Code}
	_ = json.NewEncoder(w).Encode(problem) // the client has gone
}
