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
	FileName  = "talkburst.conf"
	maxFile   = 1 << 20
	envPrefix = "TALKBURST_"
)

// givenSettings returns the names of the settings that have been set so far.
func givenSettings(flags *flag.FlagSet) map[string]bool {
	given := make(map[string]bool)
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	return given
}

// envName returns a setting's environment variable.
func envName(setting string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(setting, "-", "_"))
}

// readEnvironment sets, from their variables, the settings that have not been given yet.
func readEnvironment(flags *flag.FlagSet) error {
	given := givenSettings(flags)
	known := []string{envName("codec-libraries")} // this is no flag: the codecs read it themselves
	var errs []error
	flags.VisitAll(func(f *flag.Flag) {
		variable := envName(f.Name)
		known = append(known, variable)
		if value, ok := os.LookupEnv(variable); ok && !given[f.Name] {
			errs = append(errs, set(flags, variable, f.Name, value))
		}
	})
	// An unknown variable is not an error: container platforms set their own under a service's name.
	for _, entry := range os.Environ() {
		variable, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(variable, envPrefix) && !slices.Contains(known, variable) {
			slog.Warn("an environment variable names no setting, and is ignored; -h lists the settings", "name", variable)
		}
	}
	return errors.Join(errs...)
}

// readConfigFile sets, from the file at path, the settings that have not been
// given yet. With no path it reads the data folder's file, which need not exist.
func (c *Config) readConfigFile(flags *flag.FlagSet, path string) error {
	if path == "" {
		if c.Data == "" {
			return nil
		}
		path = filepath.Join(c.Data, FileName)
		if _, err := os.Stat(path); err != nil {
			return nil //nolint:nilerr // A fault of the folder itself is reported when the folder is opened.
		}
	}
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("cannot read the configuration file: %w", err)
	}
	defer f.Close()
	if err := readFile(flags, f, givenSettings(flags)); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// readFile reads lines of the form "name = value", and sets those settings that
// are not in given. A line that starts with # is a comment.
func readFile(flags *flag.FlagSet, f io.Reader, given map[string]bool) error {
	lines, err := readLines(f)
	if err != nil {
		return err
	}
	lastLine := make(map[string]int) // on which each setting was seen
	for i, line := range lines {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		number := i + 1
		where := fmt.Sprintf("line %d of the configuration file", number)
		name, value, ok := strings.Cut(line, "=")
		if !ok {
			return fmt.Errorf("%s must look like: name = value", where)
		}
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if hasTrailingComment(value) {
			return fmt.Errorf("%s: a comment needs a line of its own, and a value with a # needs quotation marks", where)
		}
		// A setting that each line adds to, such as sip-peers, shows no value. It may be repeated.
		if lastLine[name] > 0 && flags.Lookup(name).Value.String() != "" {
			return fmt.Errorf("%s sets %s again, after line %d", where, name, lastLine[name])
		}
		lastLine[name] = number
		if given[name] {
			continue
		}
		if err := set(flags, where, name, strings.Trim(value, `"`)); err != nil {
			return err
		}
	}
	return nil
}

// readLines takes any kind of line ending, and UTF-16 if the text starts with a byte order mark.
func readLines(f io.Reader) ([]string, error) {
	decoded := transform.NewReader(f, unicode.BOMOverride(transform.Nop))
	data, err := io.ReadAll(io.LimitReader(decoded, maxFile+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration file: %w", err)
	}
	if len(data) > maxFile {
		return nil, fmt.Errorf("the configuration file is larger than %d bytes", maxFile)
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	return strings.Split(text, "\n"), nil
}

// hasTrailingComment reports whether a word of a value starts with #, outside quotation marks.
func hasTrailingComment(value string) bool {
	if strings.HasSuffix(value, `"`) {
		return false
	}
	return strings.HasPrefix(value, "#") || strings.Contains(value, " #")
}

// set gives a setting its value. where says, for an error, where the value came from.
func set(flags *flag.FlagSet, where, name, value string) error {
	f := flags.Lookup(name)
	if f == nil {
		return unknownSetting(flags, where, name)
	}
	err := flags.Set(name, value)
	if err == nil {
		return nil
	}
	// Package flag says only "parse error" of its own kinds of value.
	kind, usage := flag.UnquoteUsage(f)
	if isBool := kind == ""; isBool {
		err = errors.New("it must be true or false")
	} else if err.Error() == "parse error" {
		err = errors.New("it must be a whole number")
	}
	return fmt.Errorf("%s: %q is not a valid %s (%s; default %q): %w", where, value, name, usage, f.DefValue, err)
}

// unknownSetting lists the settings, and suggests those that start with the same four letters.
func unknownSetting(flags *flag.FlagSet, where, name string) error {
	start := fmt.Sprintf("%.4s", strings.ToLower(name))
	var all, similar []string
	flags.VisitAll(func(f *flag.Flag) {
		all = append(all, f.Name)
		if name != "" && strings.HasPrefix(f.Name, start) {
			similar = append(similar, f.Name)
		}
	})
	hint := ""
	if len(similar) > 0 {
		hint = ". Did you mean " + strings.Join(similar, " or ") + "?"
	}
	return fmt.Errorf("%s: there is no setting %q; the settings are %s%s", where, name, strings.Join(all, ", "), hint)
}
