package compat

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/compat/internal/release"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// commandLine is what a binary says that it takes.
type commandLine struct {
	Commands map[string]command
	Settings map[string]string // the default of each key of the configuration file
}

type command struct {
	Operands []string `json:",omitempty"`
	// These hold each flag's default. A switch is a flag that takes no value.
	Switches, Flags map[string]string `json:",omitempty"`
}

var (
	commandRow = regexp.MustCompile(`(?m)^  ([a-z-]+(?: [a-z-]+)*)((?: [A-Z.\[\]]+)*)  `)
	flagRow    = regexp.MustCompile(`(?m)^  -(\S+)( \S+)?\s+(.*)$`)
	defaultIn  = regexp.MustCompile(`\(default (?:"(.*)"|(\S+))\)$`)
	settingRow = regexp.MustCompile(`(?m)^#([a-z0-9-]+) = ?(.*)$`)
)

func readCommandLine(t *testing.T, binary string) commandLine {
	line := commandLine{make(map[string]command), make(map[string]string)}
	for _, row := range commandRow.FindAllStringSubmatch(run(t, binary, "help"), -1) {
		c := command{strings.Fields(row[2]), make(map[string]string), make(map[string]string)}
		for _, flag := range flagRow.FindAllStringSubmatch(run(t, binary, append(strings.Fields(row[1]), "-h")...), -1) {
			value := ""
			if found := defaultIn.FindStringSubmatch(flag[3]); found != nil {
				value = found[1] + found[2]
			}
			if flag[2] == "" {
				c.Switches[flag[1]] = value
			} else {
				c.Flags[flag[1]] = value
			}
		}
		line.Commands[row[1]] = c
	}
	for _, row := range settingRow.FindAllStringSubmatch(run(t, binary, "config"), -1) {
		line.Settings[row[1]] = row[2]
	}
	return line
}

// meaning gives one spelling to equal defaults, such as 720h and 30d. A bare number is also so many seconds.
func meaning(value string) string {
	if days, err := strconv.Atoi(strings.TrimSuffix(value, "d")); err == nil && strings.HasSuffix(value, "d") {
		value = fmt.Sprint(24*days, "h")
	}
	if d, err := time.ParseDuration(value); err == nil {
		value = strconv.FormatFloat(d.Seconds(), 'f', -1, 64)
	}
	if value == "0" || value == "false" { // help leaves these out
		return ""
	}
	return value
}

func lostDefaults(kind string, old, now map[string]string) (lost []string) {
	for name, was := range old {
		value, kept := now[name]
		if !kept {
			lost = append(lost, kind+name+" is gone")
		} else if meaning(value) != meaning(was) {
			lost = append(lost, fmt.Sprintf("%s%s has the default %q, and had %q", kind, name, value, was))
		}
	}
	return lost
}

// operandCounts returns the fewest and the most operands that a command takes.
func (c command) operandCounts() (fewest, most int) {
	for _, operand := range c.Operands {
		if !strings.HasPrefix(operand, "[") {
			fewest++
		}
		most++
		if strings.Contains(operand, "...") {
			most = 1 << 20
		}
	}
	return fewest, most
}

func (line commandLine) lostIn(today commandLine) []string {
	lost := lostDefaults("the setting ", line.Settings, today.Settings)
	for name, old := range line.Commands {
		now, kept := today.Commands[name]
		if !kept {
			lost = append(lost, "the command "+name+" is gone")
			continue
		}
		oldFewest, oldMost := old.operandCounts()
		if fewest, most := now.operandCounts(); fewest > oldFewest || most < oldMost {
			lost = append(lost, fmt.Sprintf("%s takes %v, and took %v", name, now.Operands, old.Operands))
		}
		lost = slices.Concat(lost, lostDefaults(name+" -", old.Switches, now.Switches), lostDefaults(name+" -", old.Flags, now.Flags))
	}
	slices.Sort(lost)
	return lost
}

func TestReleasedCommandsFlagsAndDefaultsStay(t *testing.T) {
	today := readCommandLine(t, rig.Binary())
	release.Each(t, snapshots, func(t *testing.T, s release.Snapshot) {
		var released commandLine
		s.Load(t, "commands.json", &released)
		for _, lost := range released.lostIn(today) {
			t.Error(lost)
		}
	})
}

func TestCommandCheckTellsBreaksFromAdditions(t *testing.T) {
	sample := release.All(t, snapshots)[0]
	for want, change := range map[string]func(commandLine){
		"":                                  func(l commandLine) { l.Settings["keep-recordings"], l.Settings["more"] = "30d", "1" },
		"the setting talk-limit is gone":    func(l commandLine) { delete(l.Settings, "talk-limit") },
		`keep-recordings has the default "`: func(l commandLine) { l.Settings["keep-recordings"] = "30" },
		"the command audit is gone":         func(l commandLine) { delete(l.Commands, "audit") },
		"demo -handsets has the default":    func(l commandLine) { l.Commands["demo"].Switches["handsets"] = "" },
		"key add -origins is gone":          func(l commandLine) { delete(l.Commands["key add"].Flags, "origins") },
		"version takes [FILE]":              func(l commandLine) { l.Commands["version"] = command{Operands: []string{"FILE"}} },
	} {
		var released, changed commandLine
		sample.Load(t, "commands.json", &released)
		sample.Load(t, "commands.json", &changed)
		change(changed)
		report := strings.Join(released.lostIn(changed), "\n")
		if !strings.Contains(report, want) || want == "" && report != "" {
			t.Errorf("the report is %q, want %q", report, want)
		}
	}
}

func variable(setting string) string {
	return "TALKBURST_" + strings.ToUpper(strings.ReplaceAll(setting, "-", "_"))
}

// The server refuses a key or a value that it does not know, and warns of such a variable.
func TestServerTakesEveryReleasedSetting(t *testing.T) {
	release.Each(t, snapshots, func(t *testing.T, s release.Snapshot) {
		var released commandLine
		s.Load(t, "commands.json", &released)

		data, file := t.TempDir(), ""
		for _, name := range slices.Sorted(maps.Keys(released.Settings)) {
			file += name + " = " + released.Settings[name] + "\n"
		}
		must(t, os.WriteFile(filepath.Join(data, "talkburst.conf"), []byte(file), 0o600))
		rig.Launch(t, data, []string{rig.Binary(), "serve"}).Stop()

		for name, value := range released.Settings {
			t.Setenv(variable(name), value)
		}
		for _, name := range []string{"data", "config", "codec-libraries", "no-such-setting"} {
			t.Setenv(variable(name), "")
		}
		server := rig.Launch(t, t.TempDir(), []string{rig.Binary(), "serve"})
		unknown := regexp.MustCompile(`TALKBURST_\w+`).FindAllString(server.Output(), -1)
		if !slices.Equal(unknown, []string{variable("no-such-setting")}) {
			t.Errorf("the server warns of %v, and should warn only of %s", unknown, variable("no-such-setting"))
		}
	})
}
