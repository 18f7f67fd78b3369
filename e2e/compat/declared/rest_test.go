//go:build lint

package declared

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
)

const document = "gateway/api/openapi.yaml"

// restBreaks compares the documents of two source trees. The levels follow the
// document's own promise: enums in answers may grow, and no field goes.
func restBreaks(t *testing.T, released, today string) (report string) {
	t.Helper()
	released, today = filepath.Join(released, document), filepath.Join(today, document)
	out, err := tool(t, "OASDIFF", "breaking", released, today, "--fail-on=WARN", "--allow-external-refs=false",
		"--severity-levels=testdata/oasdiff-levels.txt").CombinedOutput()
	if err != nil {
		report = fmt.Sprintf("%s(oasdiff: %v)\n", out, err)
	}
	now := operations(t, today)
	for route, old := range operations(t, released) {
		if op := now[route]; op != nil && !admitsAsMany(old, op) {
			report += route + " refuses a key or a token that it took\n"
		}
	}
	return report
}

func operations(t *testing.T, path string) map[string]*openapi3.Operation {
	t.Helper()
	spec, err := openapi3.NewLoader().LoadFromFile(path)
	must(t, err)
	all := make(map[string]*openapi3.Operation)
	for path, item := range spec.Paths.Map() {
		for method, op := range item.Operations() {
			all[method+" "+path] = op
		}
	}
	return all
}

// admitsAsMany compares the extensions that say who may call an operation, which oasdiff does not know.
func admitsAsMany(old, now *openapi3.Operation) bool {
	if old.Extensions["x-scope"] != now.Extensions["x-scope"] {
		return false
	}
	oldRights, tookTokens := old.Extensions["x-token"].([]any)
	if !tookTokens {
		return true
	}
	rights, takesTokens := now.Extensions["x-token"].([]any)
	return takesTokens && !slices.ContainsFunc(rights, func(right any) bool { return !slices.Contains(oldRights, right) })
}

func TestRESTKeepsItsReleasedOperations(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, s release.Snapshot) {
		if report := restBreaks(t, s.Unzip(t, "source.zip"), root); report != "" {
			t.Errorf("these changes break REST clients:\n%s", report)
		}
	})
}

func TestRESTCheckTellsBreaksFromAdditions(t *testing.T) {
	unpack := func(t *testing.T) string { return sample.Unzip(t, "source.zip") }
	released := unpack(t)
	try(t, []change{
		{"a new type of event", document, "incident.closed]", "incident.closed, more]", ""},
		{"a renamed route", document, "  /history:", "  /calls:", "api-path-removed"},
		{"a field that is now required", document, "required: [user]", "required: [user, seconds]", "request-property-became-required"},
		{"a filter that is gone", document, "{name: unit, in: query", "{name: who, in: query", "request-parameter-removed"},
		{"an optional field that is gone", document, "acknowledgedBy:", "takenBy:", "response-optional-property-removed"},
		{"another scope", document, "x-scope: tokens", "x-scope: admin", "POST /tokens refuses"},
		{"one more right", document, "x-token: [dispatch, talk]", "x-token: [dispatch, talk, private]", "POST /messages refuses"},
	}, unpack, func(t *testing.T, changed string) string { return restBreaks(t, released, changed) })
}
