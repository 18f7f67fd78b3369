package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/store"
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
		if _, err := os.Stat(dir); err != nil && !creates {
			return fmt.Errorf("there is no data folder %s: name yours with -data", dir)
		} else if err != nil {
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

// withEdit makes a command that changes the directory. Its operands are names.
func withEdit(flags *flag.FlagSet, creates bool, f func(e *store.Edit, roster store.Roster, names []string) error) runFunc {
	return withStore(flags, creates, func(ctx context.Context, s *store.Store, names []string) error {
		for i, name := range names {
			names[i] = store.Name(name)
		}
		return s.EditRoster(ctx, func(e *store.Edit, roster store.Roster) error { return f(e, roster, names) })
	})
}

// changes collects what the flags that were given do to a value, so that the
// ones left out keep what is stored.
type changes[T any] struct {
	flags *flag.FlagSet
	apply []func(*T)
}

func (c *changes[T]) to(value *T) {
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

// announce says whether a thing is new, so that a mistyped name does not pass for a change.
func announce(err error, kind, name string, existed bool) error {
	if err == nil {
		fmt.Println(map[bool]string{false: "Added", true: "Changed"}[existed], kind, name+".")
	}
	return err
}
