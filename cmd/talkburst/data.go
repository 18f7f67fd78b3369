package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// operator is the actor of every command: whoever runs it can open the data folder.
var operator = service.CommandLine()

// Whether a command may make the data folder.
const (
	mustExist = false
	mayCreate = true
)

func dataFlag(flags *flag.FlagSet) *string {
	return flags.String("data", cmp.Or(os.Getenv("TALKBURST_DATA"), talkburst.DefaultConfig().Data), "the server's data `folder`")
}

// withStore makes a command that works on a data folder, whether or not a
// server is running on it. Only a command that creates may make the folder, so
// that a mistyped path does not pass for an empty directory.
func withStore(flags *flag.FlagSet, creates bool, f func(context.Context, *store.Store, []string) error) runFunc {
	folder := dataFlag(flags)
	return func(ctx context.Context, operands []string) error {
		dir := *folder
		if _, err := os.Stat(dir); err != nil {
			if !creates {
				return fmt.Errorf("there is no data folder %s: name yours with -data", dir)
			}
			fmt.Fprintf(os.Stderr, "Making the new data folder %s. If you have one already, name it with -data.\n", dir)
		}
		s, err := store.Open(dir)
		if err != nil {
			return err
		}
		defer s.Close()
		return f(ctx, s, operands)
	}
}

// withDirectory makes a command that reads or edits the directory. Its operands are names.
func withDirectory(flags *flag.FlagSet, creates bool, f func(ctx context.Context, d *service.Directory, names []string) error) runFunc {
	return withStore(flags, creates, func(ctx context.Context, s *store.Store, operands []string) error {
		names := make([]string, len(operands))
		for i, operand := range operands {
			names[i] = store.Name(operand)
		}
		return f(ctx, service.NewDirectory(s), names)
	})
}

// withRoster makes a command that prints a part of the directory.
func withRoster(flags *flag.FlagSet, f func(store.Roster) error) runFunc {
	return withDirectory(flags, mustExist, func(_ context.Context, d *service.Directory, _ []string) error {
		roster, err := d.Roster(operator)
		if err != nil {
			return err
		}
		return f(roster)
	})
}

// changes collects what the flags that were given do to a value, so that the
// ones left out keep what is stored.
type changes[T any] struct {
	flags *flag.FlagSet
	apply []func(*T)
}

func (c *changes[T]) applyTo(value *T) {
	for _, apply := range c.apply {
		apply(value)
	}
}

// change defines a flag whose value parse turns into something that set can store.
func change[T, V any](c *changes[T], name, usage string, parse func(string) (V, error), set func(*T, V)) {
	define := c.flags.Func
	if _, isBool := any(*new(V)).(bool); isBool {
		define = c.flags.BoolFunc
	}
	define(name, usage, func(text string) error {
		value, err := parse(text)
		c.apply = append(c.apply, func(t *T) { set(t, value) })
		return err
	})
}

// text is a parser for values that the store checks.
func text[S ~string](s string) (S, error) { return S(s), nil }

// printSet says whether a thing is new, so that a mistyped name does not pass for a change.
func printSet(kind, name string, added bool) {
	verb := "Changed"
	if added {
		verb = "Added"
	}
	fmt.Printf("%s %s %s.\n", verb, kind, name)
}
