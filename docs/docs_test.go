package docs_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// find returns the first group of each match of a pattern in a file.
func find(t *testing.T, file, pattern string) (found []string) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
		found = append(found, string(match[1]))
	}
	return found
}

func TestCitedTestsExist(t *testing.T) {
	defined := make(map[string]bool)
	err := filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == ".git", entry.Name() == "node_modules":
			if entry.IsDir() {
				return fs.SkipDir
			}
		case strings.HasSuffix(path, "_test.go"):
			for _, name := range find(t, path, `(?m)^func (Test\w+)\(\w+ \*testing\.T\)`) {
				defined[name] = true
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	cited := find(t, "conformance.md", "`(Test\\w+)")
	if len(cited) == 0 {
		t.Error("conformance.md cites no test")
	}
	for _, name := range cited {
		if !defined[name] {
			t.Errorf("conformance.md cites %s, which does not exist", name)
		}
	}
}

var (
	codeBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	heading   = regexp.MustCompile(`(?m)^#+ (.+)$`)
	// A target with a colon is a URL, and is not checked.
	relativeLink = regexp.MustCompile(`(?:\]\(|src=")([^\s:)"]+)[\s)"]`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose returns a page without its code blocks, in which # starts a comment and not a heading.
func prose(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	return codeBlock.ReplaceAllString(string(text), "")
}

// anchors returns the anchors that GitHub gives to a page's headings.
func anchors(t *testing.T, page string) map[string]bool {
	t.Helper()
	found := make(map[string]bool)
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		base := strings.ReplaceAll(words, " ", "-")
		anchor := base
		for repeat := 1; found[anchor]; repeat++ {
			anchor = fmt.Sprintf("%s-%d", base, repeat)
		}
		found[anchor] = true
	}
	return found
}

// pages returns the Markdown files of the manual and of the repository's root.
func pages(t *testing.T) (all []string) {
	t.Helper()
	for _, pattern := range []string{"*.md", "../*.md"} {
		matches, err := filepath.Glob(pattern)
		if err != nil {
			t.Fatal(err)
		}
		if len(matches) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		all = append(all, matches...)
	}
	return all
}

func TestRelativeLinksPointAtFilesAndHeadings(t *testing.T) {
	for _, page := range pages(t) {
		for _, match := range relativeLink.FindAllStringSubmatch(prose(t, page), -1) {
			link := match[1]
			path, anchor, hasAnchor := strings.Cut(link, "#")
			target := page
			if path != "" {
				target = filepath.Join(filepath.Dir(page), path)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s has a broken link: %v", page, err)
				continue
			}
			if hasAnchor && !anchors(t, target)[anchor] {
				t.Errorf("%s links to %s, but %s has no such heading", page, link, target)
			}
		}
	}
}
