package console

import (
	"github.com/talkburst/talkburst/internal/assets"
	"github.com/talkburst/talkburst/web"
)

// Build names the version of the scripts and styles that the pages run. It suits gateway.Config.
func Build() string { return assets.Version(web.Files(), static) }
