package store

import (
	"database/sql"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-sqlite3"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// searchDriver is SQLite with the SQL function fold added. SQLite's own function lower knows only A to Z.
const searchDriver = "talkburst-sqlite3"

func init() {
	sql.Register(searchDriver, &sqlite3.SQLiteDriver{
		ConnectHook: func(conn *sqlite3.SQLiteConn) error { return conn.RegisterFunc("fold", fold, true) },
	})
}

const (
	combiningAcute    = '\u0301'
	combiningDotAbove = '\u0307'
)

// fold returns the form in which texts are compared. It is the same whatever
// their case, and however their accents are encoded.
func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	var folded strings.Builder
	var letter rune // the latest letter, to which any marks that follow belong
	for _, r := range norm.NFD.String(cases.Fold().String(norm.NFKD.String(text))) {
		// The language is unknown, so Turkish İ and ı must both meet I and i.
		if r == 'ı' {
			r = 'i'
		}
		if r == combiningDotAbove && letter == 'i' {
			continue
		}
		// Greek in capitals is written without its accents.
		if r == combiningAcute && unicode.Is(unicode.Greek, letter) {
			continue
		}
		if !unicode.IsMark(r) {
			letter = r
		}
		folded.WriteRune(unicode.ToLower(r)) // Fold leaves Cherokee in two cases
	}
	return norm.NFC.String(folded.String())
}
