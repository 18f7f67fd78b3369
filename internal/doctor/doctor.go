// Package doctor finds what would keep a server from working, and says how to mend it. It changes nothing.
package doctor

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/talkburst/talkburst/internal/config"
	"github.com/talkburst/talkburst/internal/datadir"
	"github.com/talkburst/talkburst/pocserver/media"
)

// Verdict says how much a finding matters.
type Verdict string

// The verdicts.
const (
	OK      Verdict = "ok"
	Unsure  Verdict = "unsure"  // it can be checked only while no server runs
	Warning Verdict = "warning" // the server runs, but some users will be let down
	Fault   Verdict = "FAULT"
)

// Finding is the result of one check.
type Finding struct {
	Verdict     Verdict
	Topic, Text string
	Mend        string // empty if all is well
}

type examination struct {
	ctx      context.Context
	cfg      *config.Config
	topic    string
	findings []Finding
}

// Examine checks this machine against a configuration that has been loaded.
func Examine(ctx context.Context, cfg *config.Config) []Finding {
	e := &examination{ctx: ctx, cfg: cfg}
	for _, check := range []struct {
		topic string
		run   func()
	}{
		{"ports", e.ports}, {"addresses", e.addresses}, {"certificate", e.certificate}, {"sign-in", e.provider},
		{"codecs", e.codecs}, {"disk", e.disk}, {"records", e.records}, {"system", e.system},
	} {
		e.topic = check.topic
		check.run()
	}
	return e.findings
}

func (e *examination) ok(format string, args ...any) { e.note(OK, "", format, args...) }

func (e *examination) note(v Verdict, mend, format string, args ...any) {
	e.findings = append(e.findings, Finding{v, e.topic, fmt.Sprintf(format, args...), mend})
}

func (e *examination) records() {
	for _, w := range e.cfg.Warnings {
		e.note(Warning, w.Mend, "%s", w.Text)
	}
	if datadir.HasSetAside(e.cfg.Data) {
		e.note(Warning, "Read the file, which gives the cause of each. Then move it out of the data folder.",
			"Some entries could not be stored, and were set aside in %s.", filepath.Join(e.cfg.Data, datadir.SetAside))
	}
}

func (e *examination) codecs() {
	if missing := media.Missing(); missing != "" {
		e.note(Warning, "Install those packages if your handsets use these codecs. Browsers need none of them.", "%s.", missing)
	} else {
		e.ok("G.711, Opus, AMR and AMR-WB can all be used.")
	}
}
