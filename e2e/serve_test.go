package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestEmptyFolderGivesASetupLinkAndAMicrophoneOverHTTPS(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(rig.Binary(), "serve", "-data", t.TempDir(), "-http=127.0.0.1:0", "-https="+rig.OrdinaryAddress+":0", "-sip=127.0.0.1:0", "-media=:0")
	cmd.Env = append(os.Environ(), "TALKBURST_TALK_LIMT=5s")
	server := rig.Start(t, cmd)
	rig.Until(t, "the server runs", func() bool { return strings.Contains(server.Output(), "is running") })
	link := regexp.MustCompile(`(https://\S+/)setup\S+`).FindStringSubmatch(server.Output())
	if link == nil || !strings.Contains(server.Output(), "TALKBURST_TALK_LIMT") {
		t.Fatal("there is no link, or no word of the misspelt setting")
	}

	b := rig.NewBrowser(t, rig.Options{Flags: map[string]any{"ignore-certificate-errors": true}})
	b.Go(link[1] + "setup?token=guess")
	b.Sees("That link has been used")
	b.Go(link[0])
	b.Type("User name", "Root")
	b.Type("Password", "short")
	b.Click("Create administrator")
	b.Sees("the password must have 10 characters")
	inspect(t, b, "setup", phone)
	b.Type("Password", rig.Password)
	b.Click("Create administrator")
	b.Sees("Add user")
	b.Go(link[1])
	b.Sees("Online")
	b.Until(`isSecureContext && !document.querySelector('.problems').innerText`)
	b.Go(link[0])
	b.Sees("That link has been used")
}

func TestBackupOfARunningServerRestoresWithItsRecordings(t *testing.T) {
	s := rig.Demo(t)
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	rig.Answered(t, unit7).Say(radioHz, 600*ms)
	desk.Sees("unit-7 talked")
	backup, damaged, restored := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "damaged"), t.TempDir()
	s.Run("backup", backup)
	whole, _ := os.ReadFile(backup)
	if err := os.WriteFile(damaged, whole[:len(whole)/2], 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][]string{
		{"file exists", "backup", backup, s.Data},
		{"has a database already", "restore", backup, s.Data},
		{"is not a sound backup", "restore", damaged, restored},
		{"is not a file that", "restore", os.DevNull, restored},
		{"", "restore", backup, restored},
	} {
		out, err := exec.Command(rig.Binary(), c[1], c[2], "-data", c[3]).CombinedOutput()
		if (err == nil) != (c[0] == "") || !strings.Contains(string(out), c[0]) {
			t.Fatalf("%v ended with %v: %s", c[1:], err, out)
		}
	}
	desk.Go(rig.DemoIn(t, restored).Link("dispatch-2"))
	replay(t, desk, "Replay unit-7 talked", radioHz)
}

func TestBrowserReachesTheOneMediaPortThroughNAT(t *testing.T) {
	const public = "198.51.100.77"
	s := rig.Demo(t, "-media="+rig.OrdinaryAddress+":0", "-media-advertise="+public)
	// What is sent straight to the server's own address is lost, as it would be from outside.
	rig.Firewall(t, fmt.Sprintf(`table ip forwarded {
		chain direct { type filter hook output priority -200; ip daddr %[1]s udp dport %[3]d drop; }
		chain translate { type nat hook output priority -100; ip daddr %[2]s udp dport %[3]d dnat to %[1]s; }
	}`, rig.OrdinaryAddress, public, s.Media.Port()))
	t.Cleanup(func() { rig.Firewall(t, "delete table ip forwarded") })
	unit7 := s.Handset(handset.Config{User: "unit-7"})
	desk := callFleet(s)
	radio := rig.Answered(t, unit7)
	talk(t, desk, deskHz, radio)
	radio.Say(radioHz, 600*ms)
	rig.Hears(t, radioHz, enough, desk)
	desk.Until(`[...rig.connections.at(-1).remoteDescription.sdp.matchAll(/a=candidate:.* (\d+) typ/g)].every((found) => found[1] === String($1))`, s.Media.Port())
}
