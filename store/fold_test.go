package store

import (
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

func TestTheUnitFilterIgnoresCaseInEveryScript(t *testing.T) {
	s := fleet(t)
	j := journal(t, s, Retention{})
	filters := map[string][]string{
		"Иван Петров":       {"иван", "ПЕТРОВ"},
		"Mesut Özil":        {"özil", "ÖZIL", "o\u0308zil", "ÖZİL"},
		"Rene\u0301e":       {"renée", "RENÉE"},
		"Strauß":            {"STRAUSS", "strauß", "STRAUẞ"},
		"İpek Işık":         {"ipek", "İPEK", "ışık", "IŞIK"},
		"Οδυσσεύς":          {"ΟΔΥΣΣΕΎΣ", "ΟΔΥΣΣΕΥΣ", "οδυς", "σεύσ"},
		"Ｖａｎ ７":             {"van 7"},
		"\u13a0\u13a1 Unit": {"\uab70\uab71", "\u13a0\u13a1"},
		"Йован":             {"йо"},
		"Иосиф":             {"ио"},
	}
	for name := range filters {
		text := pocserver.Text{Time: time.Now(), Group: "fleet", From: pocserver.Identity{ID: "ann", Name: name}}
		j.Record(pocserver.Event{Type: pocserver.TextSent, Text: text})
	}
	must(t, j.Sync(t.Context()))
	for name, typed := range filters {
		for _, filter := range typed {
			entries, err := s.Activity(t.Context(), "desk", Search{Unit: filter, Limit: 10})
			must(t, err)
			if len(entries) != 1 || entries[0].Name != name {
				t.Errorf("%q finds %+v, want only %q", filter, entries, name)
			}
		}
	}
}
