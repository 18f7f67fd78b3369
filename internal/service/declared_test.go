package service_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	gotoken "go/token"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/internal/service"
)

// These read what the source declares, so that the table cannot miss something that is new.

func parse(t *testing.T, path string) *ast.File {
	t.Helper()
	file, err := parser.ParseFile(gotoken.NewFileSet(), path, nil, 0)
	servertest.Must(t, err)
	return file
}

func stringIn(t *testing.T, e ast.Expr) string {
	t.Helper()
	text, err := strconv.Unquote(e.(*ast.BasicLit).Value)
	servertest.Must(t, err)
	return text
}

// declaredCommands returns every constant of the type Command, whether or not it has a rule.
func declaredCommands(t *testing.T) (commands []service.Command) {
	files, err := filepath.Glob("*.go")
	servertest.Must(t, err)
	for _, path := range files {
		for node := range ast.Preorder(parse(t, path)) {
			if spec, ok := node.(*ast.ValueSpec); ok && fmt.Sprint(spec.Type) == "Command" {
				commands = append(commands, service.Command(stringIn(t, spec.Values[0])))
			}
		}
	}
	if len(commands) == 0 {
		t.Fatal("found no commands in the source")
	}
	return commands
}

// keysOf returns the keys of the map that a variable is set to. For a list of structs it returns their first fields.
func keysOf(t *testing.T, path, variable string) (keys []string) {
	for node := range ast.Preorder(parse(t, path)) {
		var value ast.Expr
		if spec, ok := node.(*ast.ValueSpec); ok && spec.Names[0].Name == variable {
			value = spec.Values[0]
		}
		if assignment, ok := node.(*ast.AssignStmt); ok && fmt.Sprint(assignment.Lhs[0]) == variable {
			value = assignment.Rhs[0]
		}
		if value == nil {
			continue
		}
		for _, element := range value.(*ast.CompositeLit).Elts {
			if pair, ok := element.(*ast.KeyValueExpr); ok {
				keys = append(keys, stringIn(t, pair.Key))
			} else {
				keys = append(keys, stringIn(t, element.(*ast.CompositeLit).Elts[0]))
			}
		}
	}
	if len(keys) == 0 {
		t.Fatalf("found no %s in %s", variable, path)
	}
	return keys
}

func restRoutes(t *testing.T) (routes []string) {
	document, err := openapi3.NewLoader().LoadFromFile("../../gateway/api/openapi.yaml")
	servertest.Must(t, err)
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			routes = append(routes, method+" "+path)
		}
	}
	return routes
}
