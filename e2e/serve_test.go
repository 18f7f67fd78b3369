package e2e

import (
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
	data := filepath.Join(t.TempDir(), "data")
	cmd := exec.Command(rig.Binary(), "serve", "-data", data, "-http="+rig.OrdinaryAddress+":0", "-https="+rig.OrdinaryAddress+":0", "-sip=127.0.0.1:0", "-media=:0")
	cmd.Env = append(os.Environ(), "TALKBURST_TALK_LIMT=5s")
	server := rig.Start(t, cmd)
	rig.Until(t, "the server runs", func() bool { return strings.Contains(server.Output(), "is running") })
	link := regexp.MustCompile(`(https://\S+/)setup\S+`).FindStringSubmatch(server.Output())
	if link == nil || !strings.Contains(server.Output(), "TALKBURST_TALK_LIMT") {
		t.Fatal("there is no link, or no word of the misspelt setting")
	}

	b := rig.NewBrowser(t, rig.Options{Flags: anyCertificate})
	b.Go(server.Prints(t, `running: (http://\S+),`)[1] + "setup?token=guess")
	b.Until(`location.href === $1`, link[1]+"setup?token=guess")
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

	files, _ := filepath.Glob(filepath.Join(data, "*"))
	for _, path := range append(files, data) {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is not private: %v, %v", path, info.Mode(), err)
		}
	}
	settings, err := os.ReadFile(filepath.Join(data, "talkburst.conf"))
	if must(t, err); string(settings) != command(t, true, []string{"config"}, "\n#talk-limit = 30s\n") || strings.Contains(server.Output(), rig.Password) {
		t.Error("the folder's configuration file is not the one that config prints, or the password was logged")
	}
}

func TestBackupOfARunningServerRestoresWithItsRecordings(t *testing.T) {
	t.Parallel()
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
