package config

import (
	"flag"
	"fmt"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/store"
)

// defineRecordings defines how many recordings are kept.
func (c *Config) defineRecordings(fs *flag.FlagSet) {
	fs.Var(age{Seconds{&c.Recordings.Age}, &c.unitlessAge}, "keep-recordings",
		"how long recordings are kept, with a unit, as in 30d or 12h; 0 is for ever")
	fs.Var(megabytes{&c.Recordings.Bytes}, "keep-recordings-mb", "`megabytes` of recordings kept; 0 is unlimited")
}

// age is a flag.Value for how long something is kept. A bare number is seconds.
// But a bare number that makes less than a day was surely meant as days or hours.
// Such a number is put in unitless, for a warning, and counts as for ever.
type age struct {
	Seconds
	unitless *string
}

func (a age) Set(text string) error {
	if err := a.Seconds.Set(text); err != nil {
		return err
	}
	*a.unitless = ""
	_, err := strconv.ParseUint(text, 10, 64)
	isBareNumber := err == nil
	if isBareNumber && *a.Value > 0 && *a.Value < day {
		*a.unitless = text
		*a.Value = 0
	}
	return nil
}

// guardRecordings keeps a slip in the settings from deleting recordings.
func (c *Config) guardRecordings(flags *flag.FlagSet) {
	if c.unitlessAge != "" {
		c.Warnings = append(c.Warnings, Warning{
			Text: fmt.Sprintf("keep-recordings = %s needs a unit. Until it has one, no recording is deleted for its age.", c.unitlessAge),
			Mend: fmt.Sprintf("Write %sd for days, or %[1]sh for hours.", c.unitlessAge),
		})
	}
	if age := c.Recordings.Age; age > 0 && age < time.Hour {
		c.Warnings = append(c.Warnings, Warning{
			Text: fmt.Sprintf("keep-recordings deletes every recording after only %v.", age),
			Mend: "If you meant months, give them in days, as in 180d.",
		})
	}
	if c.Data != "" {
		c.keepLastLimits(flags)
	}
}

// keepLastLimits does not let a default replace a more generous limit that the
// data folder was last used with. The setting may be missing only by accident: a
// backup holds no configuration file, and a shell lacks a service's variables.
func (c *Config) keepLastLimits(flags *flag.FlagSet) {
	last, known := store.LastRetention(c.Data)
	if !known {
		return
	}
	given := givenSettings(flags)
	limits := &c.Recordings
	if !given["keep-recordings"] && allowsMore(last.Age, limits.Age) {
		limits.Age = last.Age
		c.warnOfKeptLimit("keep-recordings", Seconds{&limits.Age})
	}
	if !given["keep-recordings-mb"] && allowsMore(last.Bytes, limits.Bytes) {
		limits.Bytes = last.Bytes
		c.warnOfKeptLimit("keep-recordings-mb", megabytes{&limits.Bytes})
	}
}

func (c *Config) warnOfKeptLimit(setting string, value flag.Value) {
	const text = "%s is not set, so it stays at %v, as when this data folder was last used. The default would delete more recordings."
	c.Warnings = append(c.Warnings, Warning{Text: fmt.Sprintf(text, setting, value), Mend: "Set " + setting + "."})
}

// allowsMore reports whether limit a is more generous than limit b. A limit of 0 is no limit.
func allowsMore[T ~int64](a, b T) bool {
	if b == 0 {
		return false
	}
	return a == 0 || a > b
}
