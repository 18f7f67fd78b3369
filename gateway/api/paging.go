package api

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

const defaultLimit = 100

// more is how many to fetch, to know whether a page is the last.
func more(limit int) int { return cmp.Or(limit, defaultLimit) + 1 }

// cut makes a page of what was fetched.
func cut[T, V any](fetched []T, limit int, cursorOf func(T) string, view func(T) V) (items []V, next string) {
	if n := more(limit) - 1; len(fetched) > n {
		fetched, next = fetched[:n], cursorOf(fetched[n-1])
	}
	return views(fetched, view), next
}

// pageOf makes a page of a whole list, in the order of its cursors.
func pageOf[T, V any](all []T, cursor string, limit int, cursorOf func(T) string, view func(T) V) (items []V, next string) {
	rest := slices.DeleteFunc(slices.Clone(all), func(t T) bool { return cursorOf(t) <= cursor })
	slices.SortFunc(rest, func(a, b T) int { return cmp.Compare(cursorOf(a), cursorOf(b)) })
	return cut(rest, limit, cursorOf, view)
}

// views never returns nil, which would be null in JSON.
func views[T, V any](all []T, view func(T) V) []V {
	items := make([]V, len(all))
	for i, t := range all {
		items[i] = view(t)
	}
	return items
}

// numberIn reads a cursor that is a row's ID. None is 0.
func numberIn(cursor string) (int64, error) {
	n, err := strconv.ParseInt(cmp.Or(cursor, "0"), 10, 64)
	if err != nil || n < 0 {
		return 0, badRequest("That is not a cursor that this route gave.")
	}
	return n, nil
}

func optional(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

// change sets a field if the request names it.
func change[T any](field, to *T) {
	if to != nil {
		*field = *to
	}
}
