package config

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// FileName is the configuration file in the data folder.
	FileName = "talkburst.conf"
	maxFile  = 1 << 20
)

// Load fills in the settings of a parsed flag set that the command line left
// out: from the environment, or else from the configuration file. The file is
// the one named, or else the data folder's if it has one.
func (c *Config) Load(flags *flag.FlagSet, file string) error {
	if err := c.read(flags, file); err != nil {
		return err
	}
	c.guardRecordings(flags)
	if err := c.loadTLS(); err != nil {
		return err
	}
	return c.Check()
}

func (c *Config) read(flags *flag.FlagSet, file string) error {
	given := make(map[string]bool)
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	var errs []error
	known := []string{envName("codec-libraries")} // which the codecs read themselves
	flags.VisitAll(func(f *flag.Flag) {
		known = append(known, envName(f.Name))
		if value, ok := os.LookupEnv(envName(f.Name)); ok && !given[f.Name] {
			given[f.Name] = true
			errs = append(errs, set(flags, envName(f.Name), f.Name, value))
		}
	})
	// Not an error: container platforms set variables of their own under a service's name.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, envName("")) && !slices.Contains(known, name) {
			slog.Warn("an environment variable names no setting, and is ignored; -h lists the settings", "name", name)
		}
	}
	if err := errors.Join(errs...); err != nil || file == "" && c.Data == "" {
		return err
	}
	path := file
	if path == "" {
		path = filepath.Join(c.Data, FileName)
	}
	f, err := os.Open(path)
	if err != nil {
		if _, statErr := os.Stat(path); file == "" && statErr != nil {
			return nil // a fault of the folder itself is reported when it is opened
		}
		return fmt.Errorf("cannot read the configuration file: %w", err)
	}
	defer f.Close()
	if err := readFile(flags, f, given); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// readFile reads lines of the form "name = value". A line that starts with # is a comment.
func readFile(flags *flag.FlagSet, f io.Reader, given map[string]bool) error {
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxFile+1))
	if err != nil {
		return fmt.Errorf("cannot read the configuration file: %w", err)
	}
	if len(text) > maxFile {
		return fmt.Errorf("the configuration file is larger than %d bytes", maxFile)
	}
	seen := make(map[string]int)
	for n, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		where := fmt.Sprintf("line %d of the configuration file", n+1)
		name, value, ok := strings.Cut(line, "=")
		if !ok {
			return fmt.Errorf("%s must look like: name = value", where)
		}
		if value = strings.TrimSpace(value); strings.Contains(" "+value, " #") && !strings.HasSuffix(value, `"`) {
			return fmt.Errorf("%s: a comment needs a line of its own, and a value with a # needs quotation marks", where)
		}
		// Those that each line adds to, such as sip-peers, show no value.
		if name = strings.TrimSpace(name); seen[name] > 0 && flags.Lookup(name).Value.String() != "" {
			return fmt.Errorf("%s sets %s again, after line %d", where, name, seen[name])
		}
		if seen[name] = n + 1; !given[name] {
			if err := set(flags, where, name, strings.Trim(value, `"`)); err != nil {
				return err
			}
		}
	}
	return nil
}

func set(flags *flag.FlagSet, where, name, value string) error {
	f := flags.Lookup(name)
	if f == nil {
		var names []string
		flags.VisitAll(func(f *flag.Flag) { names = append(names, f.Name) })
		hint := ""
		if near := slices.DeleteFunc(slices.Clone(names), func(other string) bool { return !strings.HasPrefix(other, fmt.Sprintf("%.4s", strings.ToLower(name))) }); len(near) > 0 && name != "" {
			hint = ". Did you mean " + strings.Join(near, " or ") + "?"
		}
		return fmt.Errorf("%s: there is no setting %q; the settings are %s%s", where, name, strings.Join(names, ", "), hint)
	}
	if err := flags.Set(name, value); err != nil {
		kind, usage := flag.UnquoteUsage(f)
		switch {
		case kind == "":
			err = errors.New("it must be true or false")
		case err.Error() == "parse error":
			err = errors.New("it must be a whole number")
		}
		return fmt.Errorf("%s: %q is not a valid %s (%s; default %q): %w", where, value, name, usage, f.DefValue, err)
	}
	return nil
}
