package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"time"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// An upload may take uploadTime, and uploadTimePerByte for each byte that it announces. That suits a link of 8 kbit/s.
	uploadTime        = 30 * time.Second
	uploadTimePerByte = time.Millisecond
)

var (
	errTakeMethod   = refusal("bad-method", "Only POST is served here.")
	errTakeType     = refusal("bad-type", "The Content-Type of speech must be audio/webm.")
	errTakeTooLarge = refusal("too-large", "The speech is larger than 1 MiB.")
	errTakeCutShort = refusal("try-later", "The upload did not arrive whole.")
	errTakeFailed   = refusal("try-later", "The server cannot do that just now; its log has the cause.")

	// takeStatuses has the HTTP status for the code of each refusal of an upload.
	takeStatuses = map[string]int{
		"bad-method":  http.StatusMethodNotAllowed,
		"bad-request": http.StatusBadRequest,
		"bad-take":    http.StatusUnprocessableEntity,
		"bad-type":    http.StatusUnsupportedMediaType,
		"disk-full":   http.StatusInsufficientStorage,
		"forbidden":   http.StatusForbidden,
		"too-large":   http.StatusRequestEntityTooLarge,
		"try-later":   http.StatusServiceUnavailable,
	}
)

func takeOf(m message.OfferTake) take.Take {
	length := time.Duration(m.LengthMs) * time.Millisecond
	return take.Take{Session: m.Session, Who: m.Who, Started: m.Started, Length: length, Delayed: m.Delayed}
}

// takeRefusal makes sure that a page keeps its take after a fault of the server's.
func takeRefusal(ctx context.Context, err error) error {
	if _, isRefusal := errors.AsType[*pocserver.Error](err); isRefusal {
		return err
	}
	if ctx.Err() == nil {
		slog.Error("cannot take speech from a page", "error", err)
	}
	return errTakeFailed
}

func (g *Gateway) offerTake(ctx context.Context, a service.Actor, m message.OfferTake) (any, error) {
	wanted, delayed, err := g.service.Takes.Offer(ctx, a, takeOf(m))
	if err != nil {
		return nil, takeRefusal(ctx, err)
	}
	return message.TakeResult{Wanted: wanted, Delayed: delayed}, nil
}

// serveTake takes an upload, and tells the listeners of it.
func (g *Gateway) serveTake(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	receipt, err := g.receiveTake(w, r, actorOf(p))
	if err != nil {
		problem := problemOf(takeRefusal(r.Context(), err))
		w.WriteHeader(cmp.Or(takeStatuses[problem.Code], http.StatusBadRequest))
		_ = json.NewEncoder(w).Encode(message.Failure{Error: problem}) // the browser has gone
		return
	}
	g.hintConsoles()
	g.announceUnheard(context.WithoutCancel(r.Context()), receipt)
	_ = json.NewEncoder(w).Encode(message.TakeResult{Delayed: receipt.Delayed}) // the browser has gone
}

func (g *Gateway) receiveTake(w http.ResponseWriter, r *http.Request, a service.Actor) (service.Receipt, error) {
	if r.Method != http.MethodPost {
		return service.Receipt{}, errTakeMethod
	}
	// No form can send this type, and another site's script can only after a preflight request.
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "audio/webm" {
		return service.Receipt{}, errTakeType
	}
	var m message.OfferTake
	if err := json.Unmarshal([]byte(r.URL.Query().Get("take")), &m); err != nil {
		return service.Receipt{}, message.BadRequest("The parameter \"take\" is malformed: %.200s.", err.Error())
	}
	return g.service.Takes.Send(r.Context(), a, takeOf(m), func() ([]byte, error) { return readTake(w, r) })
}

func readTake(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if r.ContentLength > take.MaxBytes {
		return nil, errTakeTooLarge
	}
	deadline := time.Now().Add(uploadTime + time.Duration(r.ContentLength)*uploadTimePerByte)
	_ = http.NewResponseController(w).SetReadDeadline(deadline) // a writer that cannot keeps its server's limit
	file, err := io.ReadAll(http.MaxBytesReader(w, r.Body, take.MaxBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errTakeTooLarge
	}
	if err != nil {
		return nil, errTakeCutShort
	}
	return file, nil
}

// announceUnheard tells each page that is to hear a take. A page that is away finds it among the bursts that it has missed.
func (g *Gateway) announceUnheard(ctx context.Context, receipt service.Receipt) {
	for _, c := range g.clients.of(receipt.Listeners...) {
		if c.principal.Load() == nil {
			continue
		}
		entry, err := g.service.Takes.Unheard(ctx, c.actor(), receipt.Entry)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			slog.Error("cannot tell a listener of speech that came late", "user", c.user, "error", err)
			continue
		}
		c.post(func() { c.send(message.Unheard{Entry: entryOf(entry)}) })
	}
}
