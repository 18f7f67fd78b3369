package gateway

import (
	"archive/zip"
	"bytes"
	"cmp"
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
	"github.com/talkburst/talkburst/internal/wav"
	"github.com/talkburst/talkburst/store"
)

const (
	maxExportedRows = 100_000
	maxZippedRows   = 1000
)

func (g *Gateway) serveRecording(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	id, _ := strconv.ParseInt(r.PathValue("id"), 10, 64)
	name, file, err := g.recording(r, p, id)
	if errors.Is(err, store.ErrNotFound) {
		http.Error(w, "There is no such recording, or it was not yours to hear.", http.StatusNotFound)
	} else if succeeded(w, r, err) {
		attach(w, "audio/wav", name)
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(file))
	}
}

func (g *Gateway) recording(r *http.Request, p auth.Principal, id int64) (name string, file []byte, err error) {
	entry, pcm, err := g.store.Recording(r.Context(), p.Name, p.Grant, id)
	return recordingName(entry), wav.Encode(pcm, store.RecordingRate), err
}

func recordingName(e store.Entry) string {
	return fmt.Sprintf("%s-%s-%d.wav", e.Time.UTC().Format("20060102T150405Z"), e.Group, e.ID)
}

func attach(w http.ResponseWriter, contentType, name string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
}

// exported returns all that the request's search finds. It refuses rather than leave any out.
func (g *Gateway) exported(w http.ResponseWriter, r *http.Request, p auth.Principal, limit int) (all []store.Entry, ok bool) {
	var s search
	if err := json.Unmarshal([]byte(cmp.Or(r.URL.Query().Get("search"), "{}")), &s); err != nil {
		http.Error(w, "The search is malformed: "+err.Error(), http.StatusBadRequest)
		return nil, false
	}
	for s.Limit = 1000; len(all) <= limit; s.Before = all[len(all)-1].ID {
		page, err := g.store.Activity(r.Context(), p.Name, s.forStore(0, p.Grant))
		if all = append(all, page...); err != nil || len(page) == 0 {
			return all, succeeded(w, r, err)
		}
	}
	http.Error(w, fmt.Sprintf("The search finds more than %d entries. Narrow it, and export in parts.", limit), http.StatusUnprocessableEntity)
	return nil, false
}

func (g *Gateway) serveCSV(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	if entries, ok := g.exported(w, r, p, maxExportedRows); ok {
		attach(w, "text/csv; charset=utf-8", "activity.csv")
		_ = writeCSV(w, entries) // the browser has gone
	}
}

// serveZIP sends the recordings that a search finds, with the CSV that names them.
func (g *Gateway) serveZIP(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	entries, ok := g.exported(w, r, p, maxZippedRows)
	if !ok {
		return
	}
	attach(w, "application/zip", "activity.zip")
	archive := zip.NewWriter(w)
	add := func(name string, when time.Time, data []byte) {
		f, err := archive.CreateHeader(&zip.FileHeader{Name: name, Modified: when})
		if err == nil {
			_, err = f.Write(data)
		}
		if err != nil {
			panic(http.ErrAbortHandler) // so that half an archive cannot pass for a whole one
		}
	}
	for i, e := range entries {
		name, file, err := g.recording(r, p, e.ID)
		if entries[i].Recorded = err == nil; err == nil {
			add(name, e.Time, file)
		} else if !errors.Is(err, store.ErrNotFound) {
			slog.Error("cannot export a recording", "id", e.ID, "error", err)
			entries[i].Text = strings.TrimSpace(e.Text + " The recording could not be read.")
		}
	}
	var index bytes.Buffer
	_ = writeCSV(&index, entries) // a buffer never fails
	add("activity.csv", time.Now(), index.Bytes())
	archive.Close()
}

// needsApostrophe reports whether a spreadsheet would run a cell, or would once its own apostrophes were gone.
// So the text comes back exactly when one apostrophe is taken off each such cell.
func needsApostrophe(cell string) bool {
	rest := strings.TrimLeftFunc(cell, func(r rune) bool { return r == '\'' || unicode.IsSpace(r) })
	return strings.IndexAny(rest, "=+-@") == 0
}

func writeCSV(w io.Writer, entries []store.Entry) error {
	rows := [][]string{{"\ufefftime", "kind", "group", "unit", "name", "to", "seconds", "text", "recording"}} // the mark tells spreadsheets that it is UTF-8
	for _, e := range entries {
		row := []string{e.Time.UTC().Format("2006-01-02T15:04:05.000Z"), e.Kind, e.Group, e.Who, e.Name, e.To, fmt.Sprintf("%.1f", e.Ended.Sub(e.Time).Seconds()), e.Text, ""}
		if e.Recorded {
			row[len(row)-1] = recordingName(e)
		}
		for i, cell := range row {
			if needsApostrophe(cell) {
				row[i] = "'" + cell
			}
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
