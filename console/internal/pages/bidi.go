package pages

import (
	"regexp"
	"strings"
	"unicode"
)

// quoted matches text in quotation marks or parentheses.
var quoted = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\(.*\)`)

// isolateQuoted keeps right-to-left text that a sentence quotes from turning the words around it.
func isolateQuoted(sentence string) string {
	return quoted.ReplaceAllStringFunc(sentence, func(text string) string {
		if !strings.ContainsFunc(text, isRightToLeft) {
			return text
		}
		return "\u2068" + text + "\u2069"
	})
}

func isRightToLeft(r rune) bool {
	return unicode.In(r, unicode.Arabic, unicode.Hebrew, unicode.Syriac, unicode.Thaana, unicode.Nko, unicode.Adlam)
}
