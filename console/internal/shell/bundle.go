package shell

import (
	"fmt"
	"io/fs"
	"path"

	esbuild "github.com/evanw/esbuild/pkg/api"
)

// bundle joins a script with all that it imports, and drops the comments and the spaces. It does the
// same for a style sheet. Names are kept, so that a stack trace from a phone can be read.
// Each key of constants stands for its value, which is JSON.
func bundle(files fs.FS, entry string, constants map[string]string) ([]byte, error) {
	result := esbuild.Build(esbuild.BuildOptions{
		EntryPoints:      []string{entry},
		Bundle:           true,
		Format:           esbuild.FormatESModule,
		Target:           esbuild.ES2022,
		Charset:          esbuild.CharsetUTF8,
		MinifyWhitespace: true,
		MinifySyntax:     path.Ext(entry) == ".js",
		Define:           constants,
		Plugins:          []esbuild.Plugin{readFrom(files)},
	})
	if len(result.Errors) > 0 {
		return nil, fmt.Errorf("cannot bundle %s: %s", entry, esbuild.FormatMessages(result.Errors, esbuild.FormatMessagesOptions{}))
	}
	return result.OutputFiles[0].Contents, nil
}

// readFrom makes esbuild read files, and not the disk.
func readFrom(files fs.FS) esbuild.Plugin {
	resolve := func(args esbuild.OnResolveArgs) (esbuild.OnResolveResult, error) {
		return esbuild.OnResolveResult{Path: path.Join(path.Dir(args.Importer), args.Path), Namespace: "web"}, nil
	}
	load := func(args esbuild.OnLoadArgs) (esbuild.OnLoadResult, error) {
		content, err := fs.ReadFile(files, args.Path)
		return esbuild.OnLoadResult{Contents: new(string(content)), Loader: esbuild.LoaderDefault}, err
	}
	return esbuild.Plugin{Name: "web", Setup: func(build esbuild.PluginBuild) {
		build.OnResolve(esbuild.OnResolveOptions{Filter: ".*"}, resolve)
		build.OnLoad(esbuild.OnLoadOptions{Filter: ".*"}, load)
	}}
}
