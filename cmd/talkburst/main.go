// Command talkburst is the push-to-talk server, and the tools to run it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"
)

type command struct {
	name, operands, summary string
	// define adds the command's flags, and returns what to run once they are parsed.
	define func(*flag.FlagSet) runFunc
}

type runFunc func(ctx context.Context, operands []string) error

var commands = []command{
	{"demo", "", "run a server on loopback with a sample fleet, and print sign-in links", demoCommand},
	{"serve", "", "run the server", serveCommand},
	{"doctor", "", "check the ports, addresses, certificate, codecs and disk that serve would use", doctorCommand},
	{"config", "", "print a configuration file that explains every setting", configCommand},
	{"user set", "NAME", "add a user, or change one", userSetCommand},
	{"user password", "NAME", "give a user a new web password, and print it", userPasswordCommand},
	{"user link", "NAME...", "print a new sign-in link for each user, or each member of a group, as CSV", userLinkCommand},
	{"user sip-secret", "NAME", "give a user's handset a new SIP secret, and print it", userSecretCommand},
	{"user delete", "NAME", "remove a user", userDeleteCommand},
	{"user list", "", "list the users", userListCommand},
	{"group set", "NAME", "add a group, or change one", groupSetCommand},
	{"group add", "NAME USER...", "put users in a group, or change their rights", groupAddCommand},
	{"group remove", "NAME USER...", "take users out of a group", groupRemoveCommand},
	{"group delete", "NAME", "remove a group", groupDeleteCommand},
	{"group list", "", "list the groups, with members and rights", groupListCommand},
	{"import", "FILE", "add and update users and groups from a CSV file or an OMA group document", importCommand},
	{"export", "", "print the users as CSV, or a group as an OMA group document", exportCommand},
	{"key add", "NAME", "make an API key, and print it", keyAddCommand},
	{"key revoke", "NAME", "end an API key, and the connections made with its tokens", keyRevokeCommand},
	{"key list", "", "list the API keys", keyListCommand},
	{"notifications on", "CONTACT", "let users get Web Push; push services are given the e-mail address CONTACT", notificationsOnCommand},
	{"notifications off", "", "turn Web Push off, and end every subscription", notificationsOffCommand},
	{"notifications status", "", "say whether Web Push is on, who gets it, and what has failed", notificationsStatusCommand},
	{"history", "", "list the latest calls", historyCommand},
	{"audit", "", "list the latest expels, releases, handovers, patches and aliases", auditCommand},
	{"backup", "FILE", "copy the database, with its recordings, to a new file", backupCommand},
	{"restore", "FILE", "make a backup the database of a new data folder", restoreCommand},
	{"version", "", "print the version", versionCommand},
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	if err := run(ctx, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "talkburst:", err)
		if _, ok := errors.AsType[usageError](err); ok {
			os.Exit(2)
		}
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	for _, c := range commands {
		if words := strings.Fields(c.name); len(args) >= len(words) && slices.Equal(args[:len(words)], words) {
			return c.run(ctx, args[len(words):])
		}
	}
	if len(args) > 0 && !slices.Contains([]string{"help", "-h", "-help", "--help"}, args[len(args)-1]) {
		typed := strings.Join(args[:min(len(args), 2)], " ")
		return usageError{fmt.Errorf("%q is not a whole command; `talkburst help` lists them, and flags go after the command", typed)}
	}
	fmt.Println("Talkburst: push-to-talk for browsers, dispatch consoles and SIP handsets.\n\nCommands (add -h for their flags):")
	w := table()
	for _, c := range commands {
		fmt.Fprintf(w, "  %s %s\t%s\n", c.name, c.operands, c.summary)
	}
	return w.Flush()
}

func (c command) run(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	run := c.define(flags)
	usage := strings.TrimSpace("talkburst " + c.name + " [flags] " + c.operands)
	var operands []string
	for { // flags may come after operands too
		err := flags.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			fmt.Printf("%s\n  %s\n\n", usage, c.summary)
			flags.SetOutput(os.Stdout)
			flags.PrintDefaults()
			return nil
		}
		if err != nil {
			return usageError{fmt.Errorf("%w; `talkburst %s -h` lists the flags", err, c.name)}
		}
		if flags.NArg() == 0 {
			break
		}
		operands = append(operands, flags.Arg(0))
		args = flags.Args()[1:]
	}
	switch want := len(strings.Fields(c.operands)); {
	case len(operands) < want:
		return usageError{errors.New("usage: " + usage)}
	case len(operands) > want && !strings.HasSuffix(c.operands, "..."):
		const advice = "quote a value that has spaces, and switch a flag off as -flag=false"
		return usageError{fmt.Errorf("%q is a word too many: %s; usage: %s", operands[want], advice, usage)}
	}
	return run(ctx, operands)
}

func versionCommand(*flag.FlagSet) runFunc {
	return func(context.Context, []string) error {
		version := "unknown"
		if build, ok := debug.ReadBuildInfo(); ok {
			version = build.Main.Version
		}
		fmt.Println("talkburst", version, runtime.Version(), runtime.GOOS+"/"+runtime.GOARCH)
		return nil
	}
}

func table() *tabwriter.Writer { return tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0) }
