package rig

import (
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/talkburst/talkburst/internal/tone"
)

const loudspeakerRate = 16000

// Sound is a PulseAudio of its own. A browser takes its virtual devices for real ones.
type Sound struct {
	t       T
	env     []string
	modules map[string]string // by device
}

// NewSound starts one, with no devices.
func NewSound(t T) *Sound {
	t.Helper()
	dir := Folder(t)
	socket := filepath.Join(dir, "sound")
	s := &Sound{
		t: t, env: append(os.Environ(), "HOME="+dir, "XDG_RUNTIME_DIR="+dir, "PULSE_SERVER=unix:"+socket),
		modules: make(map[string]string),
	}
	Start(t, s.command("pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", "--load=module-native-protocol-unix auth-anonymous=1 socket="+socket))
	Until(t, "PulseAudio listens", func() bool { return s.command("pactl", "info").Run() == nil })
	return s
}

func (s *Sound) command(name string, args ...string) *exec.Cmd {
	s.t.Helper()
	cmd := exec.Command(Need(s.t, name), args...)
	cmd.Env = s.env
	return cmd
}

// Control runs pactl, and returns what it prints.
func (s *Sound) Control(args ...string) string {
	s.t.Helper()
	out, err := s.command("pactl", args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("pactl %q: %v\n%s", args, err, out)
	}
	return strings.TrimSpace(string(out))
}

func (s *Sound) plugSource(module, name, option string) {
	s.t.Helper()
	s.modules[name] = s.Control("load-module", module, "source_name="+name, "source_properties=device.description="+name, option)
}

// PlugMicrophone adds a microphone that hums. The first of them is the default.
func (s *Sound) PlugMicrophone(name string, hz int) {
	s.t.Helper()
	s.plugSource("module-sine-source", name, fmt.Sprint("frequency=", hz))
}

// PlugMicrophoneNear adds a microphone that picks up another source, such as a loudspeaker's NAME.monitor.
func (s *Sound) PlugMicrophoneNear(name, source string) {
	s.t.Helper()
	s.plugSource("module-remap-source", name, "master="+source)
}

// PlugLoudspeaker adds an output device, and listens to it. The first of them is the default.
func (s *Sound) PlugLoudspeaker(name string) Loudspeaker {
	s.t.Helper()
	// A recorder would not do: PulseAudio moves one to whichever microphone is plugged in next.
	pipe := filepath.Join(Folder(s.t), "pipe")
	s.modules[name] = s.Control("load-module", "module-pipe-sink", "sink_name="+name, "sink_properties=device.description="+name,
		"file="+pipe, "use_system_clock_for_timing=yes", "format=s16le", "channels=1", fmt.Sprint("rate=", loudspeakerRate))
	p := Start(s.t, s.command("cat", pipe))
	s.t.Cleanup(p.forget) // sound is no reading for a failed test's log
	return Loudspeaker{p, make(map[int]tally)}
}

// Unplug removes a device.
func (s *Sound) Unplug(name string) {
	s.t.Helper()
	s.Control("unload-module", s.modules[name])
}

// Loudspeaker is one of a Sound's output devices.
type Loudspeaker struct {
	listener *Process
	tallies  map[int]tally // by hertz
}

type tally struct {
	bytes int
	heard time.Duration
}

// Heard returns for how long a tone has come out of it.
func (l Loudspeaker) Heard(hz int) time.Duration {
	// Only what is new is measured, as a long test asks often.
	const stepBytes = 2 * loudspeakerRate / 100
	last := l.tallies[hz]
	sound := []byte(l.listener.Output()[last.bytes:])
	pcm := make([]int16, len(sound)/stepBytes*stepBytes/2)
	_, _ = binary.Decode(sound, binary.LittleEndian, pcm) // it is long enough
	l.tallies[hz] = tally{last.bytes + 2*len(pcm), last.heard + tone.Duration(pcm, loudspeakerRate, float64(hz))}
	return l.tallies[hz].heard
}
