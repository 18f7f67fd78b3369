package console

import (
	"sync"

	"github.com/talkburst/talkburst/internal/assets"
	"github.com/talkburst/talkburst/web"
)

var build = sync.OnceValue(func() string { return assets.Version(web.Files(), static) })

// Build names the version of the scripts and styles that the pages run. It suits gateway.Config.
func Build() string { return build() }
