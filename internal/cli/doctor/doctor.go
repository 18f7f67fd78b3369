// Package doctor finds what would keep a server from working, and says how to mend it. It changes nothing.
package doctor

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/talkburst/talkburst/internal/cli/config"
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

// examination is one run of all the checks.
type examination struct {
	ctx      context.Context
	cfg      *config.Config
	topic    string // of the check that is running
	findings []Finding
}

// Examine checks this machine against a configuration that has been loaded.
func Examine(ctx context.Context, cfg *config.Config) []Finding {
	e := &examination{ctx: ctx, cfg: cfg}
	checks := []struct {
		topic string
		run   func()
	}{
		{"ports", e.checkPorts},
		{"addresses", e.checkAddresses},
		{"certificate", e.checkCertificate},
		{"sign-in", e.checkOIDC},
		{"codecs", e.checkCodecs},
		{"disk", e.checkDisk},
		{"records", e.checkRecords},
		{"system", e.checkSystem},
	}
	for _, check := range checks {
		e.topic = check.topic
		check.run()
	}
	return e.findings
}

// report adds a finding: what was found, and how to mend it.
func (e *examination) report(verdict Verdict, text, mend string) {
	e.findings = append(e.findings, Finding{Verdict: verdict, Topic: e.topic, Text: text, Mend: mend})
}

func (e *examination) ok(format string, args ...any) { e.report(OK, fmt.Sprintf(format, args...), "") }

func (e *examination) checkRecords() {
	for _, w := range e.cfg.Warnings {
		e.report(Warning, w.Text, w.Mend)
	}
	if datadir.HasSetAside(e.cfg.Data) {
		path := filepath.Join(e.cfg.Data, datadir.SetAside)
		e.report(Warning, fmt.Sprintf("Some entries could not be stored, and were set aside in %s.", path),
			"Read the file, which gives the cause of each. Then move it out of the data folder.")
	}
}

func (e *examination) checkCodecs() {
	if missing := media.Missing(); missing != "" {
		e.report(Warning, missing+".", "Install those packages if your handsets use these codecs. Browsers need none of them.")
		return
	}
	e.ok("G.711, Opus, AMR and AMR-WB can all be used.")
}
