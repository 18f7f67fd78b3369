package store

// This file has the helpers that queries share for reading rows.

import (
	"database/sql"
	"errors"
	"strings"
	"time"
)

// maxPage is the most rows that one read of a list returns.
const maxPage = 1000

// page returns the LIMIT of a query for a list, given the limit that its caller asked for.
func page(limit int) int { return min(max(limit, 0), maxPage) }

// instant scans Unix milliseconds into a time, and NULL into the zero time.
type instant struct{ t *time.Time }

func (i instant) Scan(value any) error {
	*i.t = time.Time{}
	if ms, ok := value.(int64); ok {
		*i.t = time.UnixMilli(ms)
	}
	return nil
}

// nullable returns a time as instant scans it.
func nullable(t time.Time) sql.NullInt64 {
	return sql.NullInt64{Int64: t.UnixMilli(), Valid: !t.IsZero()}
}

// words scans a text of words with spaces between into a list. NULL gives nil, and an empty text gives an empty list.
type words struct{ list *[]string }

func (w words) Scan(value any) error {
	*w.list = nil
	if text, ok := value.(string); ok {
		*w.list = append([]string{}, strings.Fields(text)...)
	}
	return nil
}

// notFound turns the error of a query that found no row into ErrNotFound.
func notFound(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}
