package config

import (
	"flag"
	"fmt"
	"strings"
)

// Template returns a configuration file in which every setting is explained, and left at its default.
func Template(flags *flag.FlagSet) string {
	var b strings.Builder
	b.WriteString("# Talkburst's settings. To change one, take the # off its line, and restart the server.\n" +
		"# A flag, or a variable such as TALKBURST_TALK_LIMIT, counts before this file.\n" +
		"# Give a time its unit: 90s, 5m (minutes), 12h or 30d.\n" +
		"# `talkburst doctor` checks it. `talkburst config` prints a new one.\n")
	flags.VisitAll(func(f *flag.Flag) {
		if f.Name != "config" && f.Name != "data" { // these say where the file is
			_, usage := flag.UnquoteUsage(f)
			fmt.Fprintf(&b, "\n# %s\n#%s\n", usage, strings.TrimSpace(f.Name+" = "+f.DefValue))
		}
	})
	return b.String()
}
