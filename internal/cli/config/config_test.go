package config

import (
	"flag"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst"
)

func define() (*Config, *flag.FlagSet) {
	c, flags := &Config{Config: talkburst.DefaultConfig(), HTTP: ":8080"}, flag.NewFlagSet("serve", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	c.Define(flags)
	return c, flags
}

func load(t *testing.T, file string, args ...string) (*Config, error) {
	t.Helper()
	c, flags := define()
	c.Data = t.TempDir()
	if err := os.WriteFile(filepath.Join(c.Data, FileName), []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := flags.Parse(args); err != nil {
		return c, err
	}
	return c, c.Load(flags, "")
}

func values(flags *flag.FlagSet) map[string]string {
	all := make(map[string]string)
	flags.VisitAll(func(f *flag.Flag) { all[f.Name] = f.Value.String() })
	return all
}

func TestTheTemplateHasEverySettingAtItsDefault(t *testing.T) {
	c, flags := define()
	defaults, set := values(flags), 0
	err := readFile(flags, strings.NewReader(regexp.MustCompile(`(?m)^#(\S)`).ReplaceAllString(Template(flags), "$1")), nil)
	if flags.Visit(func(*flag.Flag) { set++ }); err != nil || set != len(defaults)-1 || !reflect.DeepEqual(values(flags), defaults) {
		t.Errorf("%d of %d were set, to %v: %v", set, len(defaults), values(flags), err)
	}
	if err := c.loadTLS(); err != nil || c.Check() != nil || c.SIP.Digest != nil {
		t.Error(err, c.Check(), c.SIP.Digest)
	}
}

func TestAFlagCountsBeforeTheEnvironmentAndThatBeforeTheFile(t *testing.T) {
	t.Setenv("TALKBURST_TALK_LIMIT", "2")
	t.Setenv("TALKBURST_RETRY_AFTER", "2")
	c, err := load(t, "\ufefftalk-limit = 3\r\nretry-after=3\r\n # a comment\r\n  end-of-rtp = \"3s\"\r\nsip-trusted = ::1\nsip-trusted = ::2\nkeep-recordings = 2d\r\noidc-admins = Radio Admins, it", "-talk-limit=1s")
	if f := c.Settings.Floor; err != nil || f.TalkLimit != time.Second || f.RetryAfter != 2*time.Second || f.EndOfRTP != 3*time.Second || c.Recordings.Age != 48*time.Hour || len(c.SIP.Trusted) != 2 ||
		!reflect.DeepEqual(c.OIDC.Admins, []string{"Radio Admins", "it"}) {
		t.Errorf("got %+v, %q, %v", f, c.OIDC.Admins, err)
	}
}

func TestAWrongSettingIsNamed(t *testing.T) {
	const oidc = "oidc-client-id = radio\noidc-issuer = "
	for file, want := range map[string]string{
		"\ntalk-limt = 5":                     `talkburst.conf: line 2 .*no setting "talk-limt"; the settings are .*Did you mean talk-limit\?$`,
		"colour = red":                        `the settings are acme-directory, .*turn-tls`,
		"\xff\xfe#\x00\r\x00x\x00=\x00":       `line 2 .*no setting "x"`,
		"auto-release = yes":                  `true or false`,
		"max-sessions = many":                 `whole number`,
		"talk-limit = 60 # a minute":          `line of its own`,
		"turn = :1\nturn = :2":                `line 2 .* sets turn again, after line 1`,
		"talk-limit = soon":                   `"soon" is not a valid talk-limit.*such as 90`,
		"talk-limit":                          `line 1 .*name = value`,
		"log-format = xml":                    `text or json`,
		"http-trusted = proxy":                `IP address, or a network`,
		"turn-tls = :5349":                    `need a certificate`,
		"acme-domains = a.example":            `both acme-directory and acme-domains`,
		"acme-domains = a\ntls-cert = b":      `either tls-cert`,
		"tls-cert = /no/such\ntls-key = /nor": `cannot use tls-cert.*/no/such`,
		"oidc-client-id = radio":              `both oidc-issuer`,
		oidc + "http://id.example":            `must be an https address`,
		oidc + "https://id.example":           `set oidc-admins`,
		strings.Repeat("#", 10*maxFile):       `larger than`,
	} {
		if _, err := load(t, file); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%.40q gives %v, want %s", file, err, want)
		}
	}
}

func FuzzFile(f *testing.F) {
	_, flags := define()
	f.Add(regexp.MustCompile(`(?m)^#(\S)|^# .*\n|^\n`).ReplaceAllString(Template(flags), "$1"))
	f.Add("rtp-ports = 1-9\nsip-trusted = ::1, 10.0.0.0/8\nsip-digest = md5")
	f.Fuzz(func(t *testing.T, text string) {
		c, flags := define()
		// sip-peers would look names up.
		if err := readFile(flags, strings.NewReader(text), map[string]bool{"sip-peers": true}); err != nil && !strings.Contains(err.Error(), "configuration file") {
			t.Errorf("%v does not say where", err)
		}
		_ = c.Check()
	})
}
