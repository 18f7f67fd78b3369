package rig

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
)

const deviceRate = 16000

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
	listen := "--load=module-native-protocol-unix auth-anonymous=1 socket=" + socket
	Start(t, s.command("pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", listen))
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

func (s *Sound) plugSource(module, name string, options ...string) {
	s.t.Helper()
	args := []string{"load-module", module, "source_name=" + name, "source_properties=device.description=" + name}
	s.modules[name] = s.Control(append(args, options...)...)
}

// PlugMicrophone adds a microphone that hums. The first of them is the default.
func (s *Sound) PlugMicrophone(name string, hz int) {
	s.t.Helper()
	// PulseAudio's own sine source gives two seconds at once, of which a page's meter sees only a tenth.
	path := filepath.Join(Folder(s.t), "pipe")
	s.plugSource("module-pipe-source", name, "file="+path, "format=s16le", "channels=1", fmt.Sprint("rate=", deviceRate))
	pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		s.t.Fatal(err)
	}
	var humming sync.WaitGroup
	humming.Go(func() { hum(pipe, hz) })
	s.t.Cleanup(func() {
		pipe.Close()
		humming.Wait()
	})
}

// hum writes a tone in real time, until the device is unplugged. The tone must be a multiple of 100 Hz.
func hum(device io.Writer, hz int) {
	const step, mostBehind = 10 * time.Millisecond, 200 * time.Millisecond
	pcm := tone.Sine(float64(hz), deviceRate, step)
	written := time.Now()
	for range time.Tick(step) {
		if time.Since(written) > mostBehind { // nothing was reading
			written = time.Now()
		}
		for time.Since(written) >= step {
			if binary.Write(device, binary.LittleEndian, pcm) != nil {
				return
			}
			written = written.Add(step)
		}
	}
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
		"file="+pipe, "use_system_clock_for_timing=yes", "format=s16le", "channels=1", fmt.Sprint("rate=", deviceRate))
	p := Start(s.t, s.command("cat", pipe))
	s.t.Cleanup(p.killAndDiscardOutput) // which is raw sound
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

// tally is how many bytes of sound have been measured, and how much of a tone they held.
type tally struct {
	bytes int
	heard time.Duration
}

// Heard returns for how long a tone has come out of it.
func (l Loudspeaker) Heard(hz int) time.Duration {
	// Only what is new is measured, as a long test asks often.
	const step = deviceRate / 100
	last := l.tallies[hz]
	pcm := samples(l.listener.Output()[last.bytes:])
	pcm = pcm[:len(pcm)/step*step]
	l.tallies[hz] = tally{
		bytes: last.bytes + 2*len(pcm),
		heard: last.heard + tone.Duration(pcm, deviceRate, float64(hz)),
	}
	return l.tallies[hz].heard
}

// Quiet reports whether the last tenth of a second was silent. A tone cannot be told while another sound plays.
func (l Loudspeaker) Quiet() bool {
	sound := l.listener.Output()
	first := max(len(sound)/2-deviceRate/10, 0)
	return tone.RMS(samples(sound[2*first:])) < 0.01
}

// samples decodes 16-bit sound. It leaves out half a sample at the end.
func samples(sound string) []int16 {
	pcm := make([]int16, len(sound)/2)
	_, _ = binary.Decode([]byte(sound), binary.LittleEndian, pcm) // it is long enough
	return pcm
}
