// Package web holds what browsers load as it is: the SDK, the member's app, and
// the styles and helpers that the console shares with it.
package web

import (
	"embed"
	"io/fs"
)

//go:embed sdk/*.js app embed static
var files embed.FS

// Files returns the folders sdk, app, embed and static.
func Files() fs.FS { return files }
