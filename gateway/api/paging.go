package api

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

const defaultLimit = 100

// fetchLimit is one more than a page holds, to know whether the page is the last.
func fetchLimit(limit int) int { return cmp.Or(limit, defaultLimit) + 1 }

// firstPage makes a page of what was fetched with fetchLimit.
func firstPage[T, V any](fetched []T, limit int, cursorOf func(T) string, view func(T) V) (items []V, next string) {
	if size := cmp.Or(limit, defaultLimit); len(fetched) > size {
		fetched = fetched[:size]
		next = cursorOf(fetched[size-1])
	}
	return views(fetched, view), next
}

// pageOf makes a page of a whole list, in the order of its cursors.
func pageOf[T, V any](all []T, cursor string, limit int, cursorOf func(T) string, view func(T) V) (items []V, next string) {
	rest := slices.DeleteFunc(slices.Clone(all), func(t T) bool { return cursorOf(t) <= cursor })
	slices.SortFunc(rest, func(a, b T) int { return cmp.Compare(cursorOf(a), cursorOf(b)) })
	return firstPage(rest, limit, cursorOf, view)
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

// optional returns nil for the zero time, which JSON then leaves out.
func optional(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

// setIfGiven sets a field if the request names it.
func setIfGiven[T any](field, to *T) {
	if to != nil {
		*field = *to
	}
}
