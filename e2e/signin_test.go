package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestUsersMadeOnTheCommandLineSignInAndAreShutOutAtOnce(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("user", "set", "Maria", "-role", "dispatcher")
	s.Run("user", "set", "van", "-name", hostile)
	s.Run("group", "set", "night")
	s.Run("group", "add", "night", "maria", "van")
	password, secret := strings.TrimSpace(s.Run("user", "password", "maria")), strings.TrimSpace(s.Run("user", "sip-secret", "van"))

	var van *handset.Handset
	rig.Until(t, "the handset's secret works", func() bool {
		van, _ = handset.Start(t.Context(), handset.Config{Server: s.SIP, Domain: "poc.example", User: "van", Password: secret, TCP: true})
		return van != nil
	})
	defer van.Close()

	desk := rig.NewBrowser(t, rig.Options{Hz: deskHz})
	desk.Go(s.URL + "console")
	desk.Type("User name", " MARIA ")
	desk.Type("Password", secret)
	desk.Click("Sign in")
	desk.Sees("That name or password is wrong.")
	desk.Screenshot("sign-in")
	desk.Type("Password", password)
	desk.Click("Sign in")
	desk.Click("Call group night")
	radio := rig.Answered(t, van)
	talk(t, desk, deskHz, radio)
	roster(desk, "maria (you): Connected", hostile+": Connected")

	s.Run("user", "set", "maria", "-disabled")
	desk.Sees("You have been signed out.")
	radio.Ended("dispatcher-left")
}

func TestOneBrowserHoldsSeveralDemoUsersAndSignsOutOfOne(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	b := s.Open("dispatch-1", rig.Options{})
	console := b.Eval(`location.href`).(string)
	b.Go(s.Link("unit-1"))
	b.Sees("Call the dispatcher")
	app := b.Eval(`location.href`).(string)
	b.Go(s.URL + "console")
	b.Sees("The console is for dispatchers.")

	b.Go(console)
	b.Click("Call group fleet")
	b.Sees("You are the dispatcher")
	b.Click("Sign out")
	b.Sees("those you dispatch will end for everyone")
	b.Click("Sign out")
	b.Sees("Password")
	s.Await("talkburst_sessions", 0)
	b.Go(console)
	b.Sees("Password")
	b.Go(app)
	b.Sees("Online")
}

func TestAPageWarnsThatItsSignInEndsAndKeepsItsCallThroughANewOne(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	unit7, desk := s.Handset(handset.Config{User: "unit-7"}), rig.NewBrowser(t, rig.Options{Hz: deskHz})
	// Like a provider's, this sign-in is not extended. It has a day left.
	desk.Do("Network.setCookie", rig.Params{"url": s.URL, "name": "talkburst", "value": s.SignIn("dispatch-1")})
	desk.Go(s.URL + "console")
	desk.Sees("Your sign-in ends at")
	desk.Click("Call group fleet")
	radio := rig.Answered(t, unit7)
	desk.Screenshot("console-sign-in-ending")

	// The other tab is played by a request, and the return from it by an event.
	desk.Eval(`document.addEventListener('click', (event) => event.preventDefault(), {once: true})`)
	desk.Click("Sign in again")
	desk.Eval(`fetch($1).then(() => dispatchEvent(new Event('focus')))`, s.Link("dispatch-1"))
	desk.Until(`rig.count('received', 'welcome') === 2 && !rig.text().includes('Your sign-in ends')`)
	desk.Sees("Nobody is talking")
	talk(t, desk, deskHz, radio)
}

func TestAFailureToStartIsOneClearLine(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	s := rig.Demo(t)
	file, conf := filepath.Join(t.TempDir(), "file"), filepath.Join(t.TempDir(), "talkburst.conf")
	for path, text := range map[string]string{file: "", conf: "# Limits\ntalk-limt = 5s\n"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for flag, want := range map[string]string{
		"-http=" + taken.Addr().String(): "the http address " + taken.Addr().String() + " is already in use",
		"-sip=" + taken.Addr().String():  "the sip address " + taken.Addr().String() + " is already in use",
		"-media=" + s.Media.String():     "the media address " + s.Media.String() + " is already in use",
		"-data=" + file + "/data":        "cannot write to the data folder " + file + "/data: not a directory",
		"-still-alive-gone=1s":           "the still-alive times must rise",
		"-config=" + conf:                `line 2 of the configuration file: there is no setting "talk-limt"; the settings are`,
		"-advertise=radio.example":       "it must be an IP address",
		"false":                          `"false" is a word too many`,
		"-nonsense":                      "flag provided but not defined: -nonsense",
	} {
		out, err := exec.CommandContext(rig.Context(t), rig.Binary(), "demo", "-http=127.0.0.1:0", "-sip=127.0.0.1:0", "-media=127.0.0.1:0", flag).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) || strings.Count(string(out), "\n") != 1 {
			t.Errorf("with %s it ended with %v, and printed:\n%s", flag, err, out)
		}
	}
}

func TestSignInAtAnOpenIDProvider(t *testing.T) {
	t.Parallel()
	provider, err := mockoidc.Run()
	must(t, err)
	t.Cleanup(func() { must(t, provider.Shutdown()) })
	s := rig.Demo(t, "-oidc-issuer", provider.Issuer(), "-oidc-client-id", provider.ClientID, "-oidc-client-secret", provider.ClientSecret,
		"-oidc-scopes=groups", "-oidc-dispatchers=Control Room")
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", PreferredUsername: "eve", Groups: []string{"Canteen"}})
	provider.QueueUser(&mockoidc.MockUser{Subject: "2", PreferredUsername: "Maria", Groups: []string{"Control Room"}})
	b := rig.NewBrowser(t, rig.Options{})
	b.Go(s.URL)
	b.Click("Use your organisation's sign-in")
	b.Sees("The provider gave you no role")
	inspect(t, b, "sign-in-provider", phone)
	b.Click("Use your organisation's sign-in")
	b.Sees("Online")
	b.Until(`location.pathname === '/console' && rig.text().includes('maria')`)
	if strings.Contains(s.Output(), provider.ClientSecret) {
		t.Error("the client secret was logged")
	}
}
