package rig

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// Password is that of every demo account.
const Password = "correct-horse"

// Server is a running `talkburst demo` or `talkburst serve`.
type Server struct {
	*Process
	URL        string // ends in a slash
	SIP, Media netip.AddrPort
	Data       string

	t              T
	command, flags []string
}

var (
	running     = regexp.MustCompile(`running: (\S+), SIP on (\S+), WebRTC on (\S+)\. `)
	faultReport = regexp.MustCompile(`DATA RACE|panic|fault while`)
)

// Demo starts a demo on free ports, with no simulated handsets unless a flag says otherwise.
func Demo(t T, flags ...string) *Server {
	t.Helper()
	return DemoIn(t, t.TempDir(), flags...)
}

// DemoIn is Demo with a given data folder.
func DemoIn(t T, data string, flags ...string) *Server {
	t.Helper()
	return Launch(t, data, []string{Binary(), "demo", "-password", Password, "-handsets=false"}, flags...)
}

// Launch runs a command line that ends in demo or serve, on free ports unless a flag says otherwise.
func Launch(t T, data string, command []string, flags ...string) *Server {
	t.Helper()
	s := &Server{t: t, Data: data, command: command, flags: flags}
	s.start("127.0.0.1:0", "127.0.0.1:0", "127.0.0.1:0")
	return s
}

// Restart starts a server that has ended again, on the same ports and data.
func (s *Server) Restart() {
	s.t.Helper()
	s.start(s.Host(), s.SIP.String(), s.Media.String())
}

// Upgrade is Restart with another binary.
func (s *Server) Upgrade(binary string) {
	s.t.Helper()
	s.command = append([]string{binary}, s.command[1:]...)
	s.Restart()
}

func (s *Server) start(http, sip, media string) {
	t := s.t
	t.Helper()
	places := []string{"-data", s.Data, "-http", http, "-sip", sip, "-media", media}
	p := Start(t, exec.Command(s.command[0], slices.Concat(s.command[1:], places, s.flags)...))
	var found []string
	Until(t, "the server runs", func() bool {
		found = running.FindStringSubmatch(p.Output())
		return found != nil || strings.Contains(p.Output(), "talkburst: ")
	})
	if found == nil {
		t.Fatal("the server did not start")
	}
	s.Process = p
	s.URL = found[1]
	s.SIP = netip.MustParseAddrPort(found[2])
	s.Media = netip.MustParseAddrPort(found[3])
	t.Cleanup(func() {
		if out := p.Output(); faultReport.MatchString(out) {
			t.Errorf("the server reported a fault:\n%s", out)
		}
	})
}

// Host returns the address of the server's pages.
func (s *Server) Host() string { return strings.Split(s.URL, "/")[2] }

// Stop ends the server as an operator would.
func (s *Server) Stop() {
	s.t.Helper()
	if err := s.Process.Process.Signal(os.Interrupt); err != nil {
		s.t.Fatal(err)
	}
	if err := s.Wait(); err != nil {
		s.t.Fatalf("the server ended with %v", err)
	}
}

// Link returns the sign-in link that the demo printed for a user.
func (s *Server) Link(user string) string {
	s.t.Helper()
	found := regexp.MustCompile(`(?m)^\s+` + user + `\s+(http\S+)$`).FindStringSubmatch(s.Output())
	if found == nil {
		s.t.Fatalf("the demo printed no link for %s", user)
	}
	return found[1]
}

// Run runs a talkburst command on the server's data folder, and returns what it prints.
// If the command edits the directory, Run waits until the edit is in force.
func (s *Server) Run(args ...string) string {
	s.t.Helper()
	awaitEdit := s.watchDirectory()
	out, err := exec.Command(Binary(), append(args, "-data", s.Data)...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("talkburst %v: %v\n%s", args, err, out)
	}
	awaitEdit()
	return string(out)
}

// Disk returns a folder on a small file system of its own.
func Disk(t T, megabytes int) string {
	t.Helper()
	dir := t.TempDir()
	Run(t, "", "mount", "-t", "tmpfs", "-o", fmt.Sprintf("size=%dm,mode=700", megabytes), "tmpfs", dir)
	t.Cleanup(func() { Run(t, "", "umount", "--lazy", dir) })
	return dir
}

// Metric returns one of the server's figures, or 0 if it has none of that name.
func (s *Server) Metric(name string) int {
	s.t.Helper()
	value, err := s.metric(name)
	if err != nil {
		s.t.Fatal(err)
	}
	return value
}

func (s *Server) metric(name string) (int, error) {
	response, err := http.Get(s.URL + "metrics")
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err
	}
	_, rest, found := strings.Cut(string(text), "\n"+name+" ")
	if !found {
		return 0, nil
	}
	digits, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(digits, 64)
	return int(value), err
}

// Await waits until a figure has a value.
func (s *Server) Await(metric string, want int) {
	s.t.Helper()
	if !eventually(func() bool { return s.Metric(metric) == want }) {
		s.t.Fatalf("%s is %d, want %d", metric, s.Metric(metric), want)
	}
}

// Handset registers a simulated handset. Only the user need be set.
func (s *Server) Handset(config handset.Config) *handset.Handset {
	s.t.Helper()
	if config.Domain == "" {
		config.Domain = "poc.example"
	}
	if !config.Server.IsValid() {
		config.Server = s.SIP
	}
	config.Password = Password
	h, err := handset.Start(s.t.Context(), config)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(h.Close)
	return h
}

// UDPPorts returns how many UDP sockets the server has open.
func (s *Server) UDPPorts() int {
	s.t.Helper()
	out, err := exec.Command(Need(s.t, "ss"), "--udp", "--all", "--processes", "--numeric").Output()
	if err != nil {
		s.t.Fatal(err)
	}
	return strings.Count(string(out), "pid="+strconv.Itoa(s.Process.Process.Pid)+",")
}
