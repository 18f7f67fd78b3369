//go:build lint

package declared

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
)

const sdkTypes = "web/sdk/types/"

var exportedType = regexp.MustCompile(`(?m)^export type (\w+)`)

// sdkBreaks has tsc compare the SDK's types in two source trees.
func sdkBreaks(t *testing.T, released, today string) string {
	t.Helper()
	dir := t.TempDir()
	must(t,
		os.CopyFS(filepath.Join(dir, "old"), os.DirFS(filepath.Join(released, sdkTypes))),
		os.CopyFS(filepath.Join(dir, "new"), os.DirFS(filepath.Join(today, sdkTypes))))
	program, err := os.ReadFile("testdata/breaks.ts")
	must(t, err)
	// tsc names the paths that are lost, as it cannot assign them to never. The template makes it spell out them all.
	const compare = "declare const lost_%[1]s: `lost: ${Lost<%[2]s, %[3]s, '%[1]s'>}`;\nlost_%[1]s satisfies never;\n"
	for _, entry := range []string{"talkburst", "elements"} {
		old, now := fmt.Sprintf("import('./old/%s.js')", entry), fmt.Sprintf("import('./new/%s.js')", entry)
		program = fmt.Appendf(program, compare, entry, "typeof "+old, "typeof "+now)
		declarations, err := os.ReadFile(filepath.Join(dir, "old", entry+".d.ts"))
		must(t, err)
		for _, match := range exportedType.FindAllStringSubmatch(string(declarations), -1) {
			program = fmt.Appendf(program, compare, match[1], old+"."+match[1], now+"."+match[1])
		}
	}
	must(t, os.WriteFile(filepath.Join(dir, "compare.ts"), program, 0o600))
	tsc, err := filepath.Abs(filepath.Join(root, "node_modules/.bin/tsc"))
	must(t, err)
	cmd := exec.CommandContext(t.Context(), tsc, "--noEmit", "--strict", "--skipLibCheck", "--noErrorTruncation", "--module", "preserve", "--target", "es2023", "compare.ts")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Sprintf("%s(tsc: %v)", out, err)
	}
	return ""
}

// `make lint` also checks that the types are those of today's JavaScript.
func TestSDKKeepsItsReleasedTypes(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, s release.Snapshot) {
		if report := sdkBreaks(t, s.Unzip(t, "source.zip"), root); report != "" {
			t.Errorf("the SDK has lost or changed what is quoted here:\n%s", report)
		}
	})
}

func TestSDKCheckTellsBreaksFromAdditions(t *testing.T) {
	unpack := func(t *testing.T) string { return sample.Unzip(t, "source.zip") }
	released := unpack(t)
	const client, types = sdkTypes + "client.d.ts", sdkTypes + "types.d.ts"
	try(t, []change{
		{"a new member", client, "role: string;", "role: string; more: Talkburst;", ""},
		{"a new word from the server", types, "'cannot-hear'", "'cannot-hear' | 'more'", ""},
		{"a new optional argument", client, "accept(session: string)", "accept(session: string, more?: number)", ""},
		{"a new kind of pedal", sdkTypes + "pedal.d.ts", "type Pedal = ", "type Pedal = {name: string, key: string} | ", ""},
		{"an export that is gone", sdkTypes + "talkburst.d.ts", ", together", "", "talkburst.together"},
		{"a type that is gone", sdkTypes + "talkburst.d.ts", "type Quality =", "type Grade =", "Quality"},
		{"a renamed method", sdkTypes + "microphone.d.ts", "test()", "trial()", "Talkburst.microphone.test"},
		{"a component's method that is gone", sdkTypes + "element.d.ts", "leave(): Promise<void>;", "", "TalkburstPtt.leave"},
		{"a new required argument", client, "accept(session: string)", "accept(session: string, more: number)", "Talkburst.accept(arguments)"},
		{"an option that is gone", client, "as?: string;", "", "Talkburst(as)"},
		{"a field that may now be null", client, "role: string;", "role: string | null;", "Talkburst.role"},
		{"a word that is gone", sdkTypes + "call.d.ts", "key: 'up' |", "key:", "Call.key"},
		{"an optional field that is gone", types, "acknowledgedBy?: string;", "", "Emergency.acknowledgedBy"},
		{"another result", sdkTypes + "activity.d.ts", "): Promise<Entry[]>", "): Promise<string[]>", "activity.search()"},
	}, unpack, func(t *testing.T, changed string) string { return sdkBreaks(t, released, changed) })
}
