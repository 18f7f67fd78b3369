package docs_test

import (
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

func TestRelativeLinksPointAtFiles(t *testing.T) {
	pages, err := filepath.Glob("*.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range append(pages, "../README.md") {
		// A target with a colon is a URL, and one that starts with # is on the same page.
		for _, target := range find(t, page, `\]\(([^\s:#)]+)[\s#)]`) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), target)); err != nil {
				t.Errorf("%s has a broken link: %v", page, err)
			}
		}
	}
}
