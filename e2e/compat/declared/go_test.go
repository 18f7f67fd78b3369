//go:build lint

package declared

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
)

const module = "github.com/talkburst/talkburst"

// goStubs returns a module that holds a release's declarations, with today's dependencies.
func goStubs(t *testing.T, s release.Snapshot) string {
	t.Helper()
	archive, err := txtar.ParseFile(s.Path("go.txtar"))
	must(t, err)
	for _, name := range []string{"go.mod", "go.sum"} {
		text, err := os.ReadFile(filepath.Join(root, name))
		must(t, err)
		archive.Files = append(archive.Files, txtar.File{Name: name, Data: text})
	}
	files, err := txtar.FS(archive)
	must(t, err)
	dir := t.TempDir()
	must(t, os.CopyFS(dir, files))
	return dir
}

func apidiff(t *testing.T, dir string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := tool(t, "APIDIFF", append([]string{"-m"}, args...)...)
	cmd.Dir, cmd.Stderr = dir, &complaints
	report, err := cmd.Output()
	if err != nil {
		t.Fatalf("apidiff: %v\n%s", err, &complaints)
	}
	return string(report)
}

// exportData returns a file that describes the module in a folder, for this version of Go only.
func exportData(t *testing.T, dir string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "export")
	apidiff(t, dir, "-w", file, module)
	return file
}

// goBreaks goes by what apidiff prints, as it exits with 0 whatever it finds.
func goBreaks(t *testing.T, released, dir string) string {
	t.Helper()
	return apidiff(t, dir, "-incompatible", released, module)
}

func TestGoModuleKeepsItsReleasedAPI(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, s release.Snapshot) {
		if report := goBreaks(t, exportData(t, goStubs(t, s)), root); report != "" {
			t.Errorf("these changes break Go programs:\n%s", report)
		}
	})
}

func TestGoCheckTellsBreaksFromAdditions(t *testing.T) {
	unpack := func(t *testing.T) string { return goStubs(t, sample) }
	released := exportData(t, unpack(t))
	try(t, []change{
		{"a new field", "api.go", "type Config struct {", "type Config struct {\nMore int", ""},
		{"a renamed function", "api.go", "func Start(", "func Run(", "Start: removed"},
		{"a method added to an interface", "gateway/api/api.go", "type Pages interface {", "type Pages interface {\nMore()", "Pages.More: added"},
		{"a struct that cannot be compared", "store/api.go", "type Retention struct {", "type Retention struct {\nmore []int", "old is comparable"},
	}, unpack, func(t *testing.T, changed string) string { return goBreaks(t, released, changed) })
}
