// Package config gives every setting of `serve` and `demo` one name, which
// works as a flag, as an environment variable and in the configuration file.
//
// To add a setting:
//
//  1. Add a field, with its default, where the value is used. For a rule of calls
//     that is pocserver.Settings and pocserver.DefaultSettings. For the rest of the
//     server it is talkburst.Config and talkburst.DefaultConfig. A setting that
//     only the command needs goes in this package's Config.
//  2. Define a flag for the field in the file for its topic: calls.go, network.go,
//     sip.go, tls.go, oidc.go, recordings.go or log.go. values.go has flag types
//     for times, lists and addresses.
//  3. If some values make no sense, refuse them in talkburst.Config.Check.
//  4. Explain the setting in docs/settings.md, or in the guide for its topic.
//
// The environment variable, the line in the configuration file, the help text
// and the file's template all follow from the flag.
package config

import (
	"flag"

	"github.com/talkburst/talkburst"
)

// Config is a server's configuration, with the parts that only the command needs.
type Config struct {
	talkburst.Config
	HTTP, HTTPS  string
	Certificates Certificates
	Log          Log
	// Warnings are about settings that were accepted, but may not do what was meant. Load fills them in.
	Warnings []Warning

	unitlessAge string // keep-recordings as it was given, if it lacks a unit
}

// Warning says what is doubtful about a setting, and how to mend it.
type Warning struct {
	Text, Mend string
}

// Define adds the settings to fs. The values in c are their defaults.
func (c *Config) Define(fs *flag.FlagSet) {
	fs.StringVar(&c.Data, "data", c.Data, "`folder` for the database")
	c.defineNetwork(fs)
	c.defineSIP(fs)
	c.defineTLS(fs)
	c.defineOIDC(fs)
	c.defineCalls(fs)
	c.defineRecordings(fs)
	c.Log.define(fs)
}

// Load fills in the settings of a parsed flag set that the command line left
// out: from the environment, or else from the configuration file. It then checks
// them all. If file is empty, the data folder's file is read, if it has one.
func (c *Config) Load(flags *flag.FlagSet, file string) error {
	if err := readEnvironment(flags); err != nil {
		return err
	}
	if err := c.readConfigFile(flags, file); err != nil {
		return err
	}
	c.guardRecordings(flags)
	if err := c.loadTLS(); err != nil {
		return err
	}
	return c.Check()
}
