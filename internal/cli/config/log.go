package config

import (
	"flag"
	"log/slog"
	"os"
)

// Log says what the server writes to standard error.
type Log struct {
	Level slog.Level
	JSON  bool
}

func (l *Log) define(fs *flag.FlagSet) {
	fs.TextVar(&l.Level, "log-level", l.Level, "the least `level` that is logged: debug, info, warn or error")
	fs.Var(Choice{&l.JSON, "text", "json"}, "log-format", "`format` of the log: text or json")
}

// Apply sets up the process's log.
func (l Log) Apply() {
	if l.JSON {
		slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: l.Level})))
	} else {
		slog.SetLogLoggerLevel(l.Level)
	}
}
