package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/talkburst/talkburst/gateway/api/internal/oapi"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

var errUnauthorized = &pocserver.Error{Code: "unauthorized", Text: "Send a valid API key or token as Authorization: Bearer."}

func badRequest(text string) error { return &pocserver.Error{Code: "bad-request", Text: text} }

func forbidden(format string, args ...any) error {
	return &pocserver.Error{Code: "forbidden", Text: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return store.InvalidError(fmt.Sprintf(format, args...))
}

func notFound(kind string, id any) error {
	return &pocserver.Error{Code: "not-found", Text: fmt.Sprintf("There is no %s %q.", kind, fmt.Sprint(id))}
}

func exists(kind, id string) error {
	return &pocserver.Error{Code: "exists", Text: fmt.Sprintf("The %s %q exists already.", kind, id)}
}

// statuses goes by code. Any other refusal is a conflict with the state of a call.
var statuses = map[string]int{
	"bad-request": 400, "unauthorized": 401, "forbidden": 403, "not-found": 404, "not-participant": 404, "method": 405,
	"cursor-expired": 410, "content-size": 413, "content-type": 415, "too-many-requests": 429, "overloaded": 503, "closed": 503, "failed": 503,
	"invalid": 422, "text": 422, "too-long": 422, "nobody-listed": 422, "not-member": 422, "not-dispatcher": 422, "patch-size": 422,
	"too-many-participants": 422, "idempotency-mismatch": 422,
}

// fail answers with a problem (RFC 9457).
func fail(w http.ResponseWriter, r *http.Request, err error) {
	refusal, known := errors.AsType[*pocserver.Error](err)
	_, wrong := errors.AsType[store.InvalidError](err)
	switch {
	case known:
	case wrong:
		refusal = &pocserver.Error{Code: "invalid", Text: "Nothing was changed: " + err.Error() + "."}
	case errors.Is(err, store.ErrNotFound):
		refusal = &pocserver.Error{Code: "not-found", Text: "Nothing was done: " + err.Error() + "."}
	default:
		if r.Context().Err() == nil {
			slog.Error("cannot serve an API request", "route", r.Pattern, "error", err)
		}
		refusal = &pocserver.Error{Code: "failed", Text: "The server cannot do that just now; its log has the cause."}
	}
	status := cmp.Or(statuses[refusal.Code], http.StatusConflict)
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(oapi.Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: refusal.Text, Code: refusal.Code}) // the client has gone
}
