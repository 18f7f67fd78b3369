package gateway

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/gateway/internal/ogg"
	"github.com/talkburst/talkburst/internal/network/compress"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/store"
)

const (
	maxExportedRows = 100_000
	maxZippedRows   = 1000
)

func (g *Gateway) serveRecording(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	id, _ := strconv.ParseInt(r.PathValue("id"), 10, 64) // no recording has the id 0
	choice := take.Playback{LiveOnly: r.URL.Query().Get("live") == "true", FromMemory: true}
	format := cmp.Or(r.URL.Query().Get("format"), "wav")
	if format != "wav" && format != "opus" {
		http.Error(w, "The format must be wav or opus.", http.StatusBadRequest)
		return
	}
	read, contentType, extension := g.service.Activity.Sound, "audio/wav", ".wav"
	if format == "opus" && ogg.Usable() {
		read, contentType, extension = g.soundAsOpus, "audio/ogg", ".opus"
	}
	entry, file, err := read(r.Context(), actorOf(p), id, choice)
	if errors.Is(err, store.ErrNotFound) {
		http.Error(w, "There is no such recording, or it was not yours to hear.", http.StatusNotFound)
		return
	}
	if err != nil {
		serverError(w, r, err)
		return
	}
	name := recordingName(entry)
	if choice.LiveOnly {
		name = liveName(entry)
	}
	name = strings.TrimSuffix(name, ".wav") + extension
	setDownloadHeaders(w, contentType, name)
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(file))
}

// soundAsOpus is Activity.Sound as a small Ogg Opus file. It fails unless ogg.Usable.
func (g *Gateway) soundAsOpus(ctx context.Context, a service.Actor, id int64, choice take.Playback) (store.Entry, []byte, error) {
	// The turn comes first, so that a request that waits holds no decoded sound.
	select {
	case g.encoding <- struct{}{}:
		defer func() { <-g.encoding }()
	case <-ctx.Done():
		return store.Entry{}, nil, ctx.Err()
	}
	entry, samples, err := g.service.Activity.Samples(ctx, a, id, choice)
	if err != nil {
		return store.Entry{}, nil, err
	}
	file, err := ogg.Encode(samples, store.RecordingRate)
	return entry, file, err
}

func recordingName(e store.Entry) string {
	return fmt.Sprintf("%s-%s-%d.wav", e.Time.UTC().Format("20060102T150405Z"), e.Group, e.ID)
}

// liveName names the file with only what listeners heard live.
func liveName(e store.Entry) string {
	return strings.TrimSuffix(recordingName(e), ".wav") + "-live.wav"
}

func setDownloadHeaders(w http.ResponseWriter, contentType, name string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
}

// entriesToExport returns all that the request's search finds. If it cannot, it answers the request and reports false.
func (g *Gateway) entriesToExport(w http.ResponseWriter, r *http.Request, actor service.Actor, most int) ([]store.Entry, bool) {
	var search message.Search
	if err := json.Unmarshal([]byte(cmp.Or(r.URL.Query().Get("search"), "{}")), &search); err != nil {
		http.Error(w, "The search is malformed: "+err.Error(), http.StatusBadRequest)
		return nil, false
	}
	entries, err := g.service.Activity.SearchAll(r.Context(), actor, searchOf(search), most)
	if errors.Is(err, service.ErrTooManyEntries) {
		text := fmt.Sprintf("The search finds more than %d entries. Narrow it, and export in parts.", most)
		http.Error(w, text, http.StatusUnprocessableEntity)
		return nil, false
	}
	if err != nil {
		serverError(w, r, err)
		return nil, false
	}
	return entries, true
}

func (g *Gateway) serveCSV(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	entries, ok := g.entriesToExport(w, r, actorOf(p), maxExportedRows)
	if !ok {
		return
	}
	setDownloadHeaders(w, "text/csv; charset=utf-8", "activity.csv")
	write := func(w http.ResponseWriter, _ *http.Request) { _ = writeCSV(w, entries) } // the browser has gone
	compress.Lists(http.HandlerFunc(write)).ServeHTTP(w, r)
}

// serveZIP sends the recordings that a search finds, with the CSV that names them.
func (g *Gateway) serveZIP(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	actor := actorOf(p)
	entries, ok := g.entriesToExport(w, r, actor, maxZippedRows)
	if !ok {
		return
	}
	setDownloadHeaders(w, "application/zip", "activity.zip")
	archive := zip.NewWriter(w)
	for i, e := range entries {
		err := g.addRecording(r.Context(), archive, actor, e)
		entries[i].Recorded = err == nil
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			slog.Error("cannot export a recording", "id", e.ID, "error", err)
			entries[i].Text = strings.TrimSpace(e.Text + " The recording could not be read.")
		}
	}
	var index bytes.Buffer
	_ = writeCSV(&index, entries) // a buffer never fails
	addToArchive(archive, "activity.csv", time.Now(), index.Bytes())
	archive.Close()
}

// addRecording adds an entry's recording. If the talker's page has completed that, it adds the live sound too.
func (g *Gateway) addRecording(ctx context.Context, archive *zip.Writer, actor service.Actor, e store.Entry) error {
	_, file, err := g.service.Activity.Recording(ctx, actor, e.ID)
	if err != nil {
		return err
	}
	addToArchive(archive, recordingName(e), e.Time, file)
	if !e.Completed {
		return nil
	}
	_, file, err = g.service.Activity.Sound(ctx, actor, e.ID, take.Playback{LiveOnly: true})
	if err != nil {
		return err
	}
	addToArchive(archive, liveName(e), e.Time, file)
	return nil
}

// addToArchive aborts the response if it fails, so that half an archive cannot pass for a whole one.
func addToArchive(archive *zip.Writer, name string, modified time.Time, data []byte) {
	f, err := archive.CreateHeader(&zip.FileHeader{Name: name, Modified: modified})
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	if _, err := f.Write(data); err != nil {
		panic(http.ErrAbortHandler)
	}
}

// needsApostrophe reports whether a spreadsheet would run a cell, or would once its own apostrophes were gone.
// So the text comes back exactly when one apostrophe is taken off each such cell.
func needsApostrophe(cell string) bool {
	rest := strings.TrimLeftFunc(cell, func(r rune) bool { return r == '\'' || unicode.IsSpace(r) })
	return strings.IndexAny(rest, "=+-@") == 0
}

func writeCSV(w io.Writer, entries []store.Entry) error {
	const byteOrderMark = "\ufeff" // tells spreadsheets that it is UTF-8
	const layout = "2006-01-02T15:04:05.000Z"
	rows := [][]string{{byteOrderMark + "time", "kind", "group", "unit", "name", "to", "seconds", "text", "recording"}}
	for _, e := range entries {
		when := e.Time.UTC().Format(layout)
		seconds := fmt.Sprintf("%.1f", e.Ended.Sub(e.Time).Seconds())
		recording := ""
		if e.Recorded {
			recording = recordingName(e)
		}
		text := e.Text
		if !e.Received.IsZero() {
			text = strings.TrimSpace("Delayed: received at " + e.Received.UTC().Format(layout) + ". " + text)
		}
		row := []string{when, e.Kind, e.Group, e.Who, e.Name, e.To, seconds, text, recording}
		for i, cell := range row {
			if needsApostrophe(cell) {
				row[i] = "'" + cell
			}
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
