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

const loudspeakerRate = 8000

// Sound is a PulseAudio of its own. A browser takes its virtual devices for real ones.
type Sound struct {
	t   T
	env []string
	// By device.
	modules   map[string]string
	listeners map[string]*Process
}

// NewSound starts one, with no devices.
func NewSound(t T) *Sound {
	t.Helper()
	dir := Folder(t)
	socket := filepath.Join(dir, "sound")
	s := &Sound{
		t: t, env: append(os.Environ(), "HOME="+dir, "XDG_RUNTIME_DIR="+dir, "PULSE_SERVER=unix:"+socket),
		modules: make(map[string]string), listeners: make(map[string]*Process),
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
	s.modules[name] = s.Control("load-module", "module-null-sink", "sink_name="+name, "sink_properties=device.description="+name, "norewinds=1")
	p := Start(s.t, s.command("parec", "--device="+name+".monitor", "--format=s16le", fmt.Sprint("--rate=", loudspeakerRate), "--channels=1", "--latency-msec=50"))
	s.t.Cleanup(p.forget) // sound is no reading for a failed test's log
	s.listeners[name] = p
	return Loudspeaker{p}
}

// Unplug removes a device.
func (s *Sound) Unplug(name string) {
	s.t.Helper()
	if listener := s.listeners[name]; listener != nil {
		listener.Kill() // or PulseAudio would move it to another device
	}
	s.Control("unload-module", s.modules[name])
}

// Loudspeaker is one of a Sound's output devices.
type Loudspeaker struct{ listener *Process }

// Heard returns for how long a tone has come out of it.
func (l Loudspeaker) Heard(hz int) time.Duration {
	sound := []byte(l.listener.Output())
	pcm := make([]int16, len(sound)/2)
	_, _ = binary.Decode(sound, binary.LittleEndian, pcm) // it is long enough
	return tone.Duration(pcm, loudspeakerRate, float64(hz))
}
