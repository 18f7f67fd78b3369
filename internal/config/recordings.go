package config

import (
	"flag"
	"fmt"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/store"
)

// age is a flag.Value for how long something is kept. A bare number is seconds, but one
// that makes less than a day was surely meant in days or hours. It is noted, and counts as for ever.
type age struct {
	Seconds
	unitless *string
}

func (a age) Set(text string) error {
	if err := a.Seconds.Set(text); err != nil {
		return err
	}
	*a.unitless = ""
	if _, err := strconv.ParseUint(text, 10, 64); err == nil && *a.Value > 0 && *a.Value < day {
		*a.unitless, *a.Value = text, 0
	}
	return nil
}

func (c *Config) warn(mend, format string, args ...any) {
	c.Warnings = append(c.Warnings, Warning{fmt.Sprintf(format, args...), mend})
}

// guardRecordings keeps a slip in the settings from deleting recordings.
func (c *Config) guardRecordings(flags *flag.FlagSet) {
	r := &c.Recordings
	if c.unitlessAge != "" {
		c.warn(fmt.Sprintf("Write %sd for days, or %[1]sh for hours.", c.unitlessAge),
			"keep-recordings = %s needs a unit. Until it has one, no recording is deleted for its age.", c.unitlessAge)
	}
	if r.Age > 0 && r.Age < time.Hour {
		c.warn("If you meant months, give them in days, as in 180d.", "keep-recordings deletes every recording after only %v.", r.Age)
	}
	if c.Data != "" {
		c.keepLastLimits(flags)
	}
}

// keepLastLimits does not let a default take the place of a more generous limit. The setting may
// only be missing by accident: a backup holds no configuration file, and a shell lacks a service's variables.
func (c *Config) keepLastLimits(flags *flag.FlagSet) {
	last, known := store.LastRetention(c.Data)
	if !known {
		return
	}
	given := make(map[string]bool)
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	const text = "%s is not set, so it stays at %v, as when this data folder was last used. The default would delete more recordings."
	r := &c.Recordings
	if !given["keep-recordings"] && allowsMore(last.Age, r.Age) {
		r.Age = last.Age
		c.warn("Set keep-recordings.", text, "keep-recordings", Seconds{&r.Age})
	}
	if !given["keep-recordings-mb"] && allowsMore(last.Bytes, r.Bytes) {
		r.Bytes = last.Bytes
		c.warn("Set keep-recordings-mb.", text, "keep-recordings-mb", megabytes{&r.Bytes})
	}
}

// allowsMore compares two limits, of which 0 is none.
func allowsMore[T ~int64](a, b T) bool { return b != 0 && (a == 0 || a > b) }
