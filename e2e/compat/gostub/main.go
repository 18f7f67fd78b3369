// Command gostub prints the public API of the Go module in a folder, as a txtar
// archive of declarations that compile. Unlike export data, source can be read
// by every later Go, and holds no path of the machine that made it.
package main

import (
	"errors"
	"fmt"
	"go/format"
	"go/types"
	"log"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: gostub FOLDER")
	}
	archive, err := stubModule(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	if _, err := os.Stdout.Write(txtar.Format(archive)); err != nil {
		log.Fatal(err)
	}
}

func stubModule(dir string) (*txtar.Archive, error) {
	// From source, as export data leaves out what no exported name leads to.
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.LoadSyntax | packages.NeedModule}, "./...")
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 || len(loaded) == 0 {
		return nil, errors.New("the module does not compile")
	}
	files := make(map[string]*file)
	for _, p := range loaded {
		files[p.PkgPath] = &file{module: files, pkg: p.Types, imports: make(map[string]bool), declarations: make(map[string]string)}
	}
	for _, p := range loaded {
		if p.Name == "main" || slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			continue
		}
		for _, name := range p.Types.Scope().Names() {
			if object := p.Types.Scope().Lookup(name); object.Exported() {
				files[p.PkgPath].declare(object)
			}
		}
	}
	archive := &txtar.Archive{}
	for _, importPath := range slices.Sorted(maps.Keys(files)) {
		f := files[importPath]
		if len(f.declarations) == 0 {
			continue
		}
		source, err := format.Source(f.source())
		if err != nil {
			return nil, fmt.Errorf("%s: %w", importPath, err)
		}
		name := path.Join(".", strings.TrimPrefix(importPath, loaded[0].Module.Path), "api.go")
		archive.Files = append(archive.Files, txtar.File{Name: name, Data: source})
	}
	return archive, nil
}

// file is the stub of one package.
type file struct {
	module       map[string]*file // by import path
	pkg          *types.Package
	imports      map[string]bool
	declarations map[string]string // by name
}

func (f *file) source() []byte {
	source := fmt.Appendf(nil, "package %s\n", f.pkg.Name())
	for _, importPath := range slices.Sorted(maps.Keys(f.imports)) {
		source = fmt.Appendf(source, "import %q\n", importPath)
	}
	for _, name := range slices.Sorted(maps.Keys(f.declarations)) {
		source = fmt.Appendln(source, f.declarations[name])
	}
	return source
}
