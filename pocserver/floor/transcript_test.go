package floor

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

var update = flag.Bool("update", false, "rewrite the transcripts from what the floor does")

var testTimers = Timers{
	EndOfRTP: 4 * time.Second, TalkLimit: 10 * time.Second, Grace: 3 * time.Second,
	Preemption: 250 * time.Millisecond, Repeat: time.Second, RetryAfter: 5 * time.Second,
}

// A transcript is a list of events, each followed by the indented lines that the
// floor must answer with.
func TestTranscripts(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("no transcripts")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			want, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
			p := player{t: t, start: start, now: start, floor: New(start, testTimers)}
			for line := range strings.Lines(string(want)) {
				if !strings.HasPrefix(line, "\t") {
					p.out.WriteString(line)
					p.play(strings.Fields(line))
				}
			}
			if *update {
				if err := os.WriteFile(file, []byte(p.out.String()), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if p.out.String() != string(want) {
				t.Errorf("got:\n%s\nwant:\n%s", &p.out, want)
			}
		})
	}
}

type player struct {
	t          *testing.T
	floor      *Floor
	start, now time.Time
	names      []string
	out        strings.Builder
}

func (p *player) ssrc(name string) uint32 {
	if !slices.Contains(p.names, name) {
		p.names = append(p.names, name)
	}
	return uint32(slices.Index(p.names, name) + 1)
}

func (p *player) play(words []string) {
	if len(words) == 0 || words[0] == "#" {
		return
	}
	if words[0] == "wait" {
		d, err := time.ParseDuration(words[1])
		if err != nil {
			p.t.Fatal(err)
		}
		p.wait(p.now.Add(d))
		return
	}
	option := func(name string, absent int) int {
		for _, w := range words {
			if v, ok := strings.CutPrefix(w, name+"="); ok {
				absent, _ = strconv.Atoi(v)
			}
		}
		return absent
	}
	switch who := p.ssrc(words[0]); words[1] {
	case "joins":
		p.floor.Join(p.now, Participant{SSRC: who, Name: words[0], Queuing: option("queuing", 1) == 1,
			Timestamps: option("timestamps", 0) == 1, MaxPriority: tbcp.Priority(option("max", 1)), Rank: Rank(option("rank", 0))})
	case "leaves":
		p.floor.Leave(p.now, who)
	case "expects":
		p.floor.Expect(p.now, words[2] == "listeners")
	case "requests":
		at := p.now.Add(-time.Duration(option("ms-ago", 0)) * time.Millisecond)
		p.floor.Receive(p.now, who, tbcp.Request{Priority: tbcp.Priority(option("priority", 0)), Time: at})
	case "releases":
		p.floor.Receive(p.now, who, tbcp.Release{LastSeq: uint16(option("seq", 0)), IgnoreSeq: option("seq", -1) < 0})
	case "asks":
		p.floor.Receive(p.now, who, tbcp.QueueStatusRequest{})
	case "speaks":
		fmt.Fprintf(&p.out, "\tforwarded: %v\n", p.floor.Speech(p.now, who, uint16(option("seq", 0))))
	default:
		p.t.Fatalf("unknown event %q", words)
	}
	p.drain("")
}

func (p *player) wait(until time.Time) {
	for at := p.floor.Deadline(); due(until, at); at = p.floor.Deadline() {
		p.floor.Tick(at)
		p.drain(fmt.Sprintf("at %v: ", at.Sub(p.start)))
	}
	p.now = until
}

func (p *player) drain(prefix string) {
	for _, send := range p.floor.Drain() {
		text := strings.TrimPrefix(fmt.Sprintf("%T%+[1]v", send.Message), "tbcp.")
		switch m := send.Message.(type) {
		case tbcp.Taken:
			text = fmt.Sprintf("Taken by %s of %d", m.Name, m.Participants.N)
		case tbcp.Granted:
			text = fmt.Sprintf("Granted for %d s", m.StopTalking)
		}
		fmt.Fprintf(&p.out, "\t%s%s < %s\n", prefix, p.names[send.To-1], strings.NewReplacer("{}", "", " Phrase:", "").Replace(text))
	}
}
