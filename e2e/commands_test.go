package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// command checks how a command ends, and that what it prints has each pattern.
func command(t *testing.T, succeeds bool, args []string, patterns ...string) string {
	t.Helper()
	out, err := exec.Command(rig.Binary(), args...).CombinedOutput()
	if (err == nil) != succeeds {
		t.Errorf("%v ended with %v:\n%s", args, err, out)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(out) {
			t.Errorf("%v does not print %s:\n%s", args, pattern, out)
		}
	}
	return string(out)
}

func file(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func expiring(t *testing.T, in time.Duration) string {
	key, keyErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{DNSNames: []string{"radio.example"}, NotAfter: time.Now().Add(in)}
	der, certErr := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, keyErr, certErr, err)
	return file(t, "pair.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))+string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})))
}

func TestDoctorNamesEachFaultAndItsCure(t *testing.T) {
	t.Parallel()
	fresh := filepath.Join(t.TempDir(), "new", "data")
	doctor := func(flags ...string) []string {
		return append([]string{"doctor", "-data", fresh, "-http=127.0.0.1:0", "-https=:0", "-sip=:0", "-media=:0", "-keep-recordings-mb=1"}, flags...)
	}
	const cure = `.*\n +To mend it: .*`
	command(t, true, doctor(), `ok +ports +media`, `ok +addresses .*`+rig.OrdinaryAddress, `warning +certificate .*self-signed`+cure+`acme`, `ok +codecs`, `will be made`)
	if _, err := os.Stat(filepath.Dir(fresh)); err == nil {
		t.Error("doctor made the data folder")
	}
	taken, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	damaged, open, expired, ending := filepath.Dir(file(t, "talkburst.db", "not a database at all")), t.TempDir(), expiring(t, -time.Hour), expiring(t, time.Hour)
	must(t, os.Chmod(open, 0o755))
	for pattern, flags := range map[string][]string{
		`FAULT +ports .*already in use` + cure + `-media`:        {"-media", taken.LocalAddr().String()},
		`FAULT +ports .*not one of this machine's` + cure:        {"-sip=192.0.2.1:5060"},
		`FAULT +ports +The turn address :7001 is already`:        {"-https=:7001", "-turn=:7001"},
		`FAULT +addresses .*127.0.0.1` + cure:                    {"-advertise=127.0.0.1"},
		`warning +addresses .*only browsers on this` + cure:      {"-media=127.0.0.1:0"},
		`warning +certificate .*no HTTPS` + cure:                 {"-https="},
		`FAULT +certificate .*expired on` + cure + `Renew`:       {"-tls-cert", expired, "-tls-key", expired},
		`warning +certificate .*expires on` + cure + `Renew`:     {"-tls-cert", ending, "-tls-key", ending},
		`FAULT +certificate .*ACME authority cannot` + cure:      {"-acme-directory=http://127.0.0.1:1/", "-acme-domains=localhost"},
		`FAULT +sign-in .*provider cannot be used` + cure:        {"-oidc-issuer=http://127.0.0.1:1", "-oidc-client-id=a", "-oidc-members=*"},
		`FAULT +disk .*not a database` + cure + `restore`:        {"-data", damaged},
		`FAULT +disk .*cannot be written` + cure:                 {"-data", filepath.Join(expired, "data")},
		`FAULT +disk .*nearly full` + cure:                       {"-data", rig.Disk(t, 10)},
		`warning +disk .*Other users` + cure + `chmod 700`:       {"-data", open},
		`warning +disk .*may take` + cure + `keep-recordings-mb`: {"-keep-recordings-mb=999999999"},
	} {
		command(t, pattern[0] == 'w', doctor(flags...), pattern)
	}
	s := rig.Demo(t)
	command(t, true, doctor("-data", s.Data, "-http", s.Host(), "-sip", s.SIP.String()), `A server is running`, `unsure +ports +The sip address`, `ok +ports +media`)
}

func TestImportAndExportAsCommands(t *testing.T) {
	t.Parallel()
	data, copied := t.TempDir(), t.TempDir()
	saved := file(t, "fleet.csv", "Our fleet\r\n\r\nRole;User;Groups;Name\r\nDispatcher; Maria ;north|south;Mar\xeda\r\nmember;van-1;north;=1+1\r\n")
	const clean = "^user,name,role,groups\r?\nmaria,María,dispatcher,north\\|south\r?\nvan-1,'=1\\+1,member,north\r?\n$"
	command(t, true, []string{"import", "-data", data, "-preview", saved}, "maria", "north")
	command(t, false, []string{"import", "-data", data, file(t, "bad.csv", "user,name,role,groups\nann,Ann,member,\nbob,Bob,boss,\n")}, `row 3.*boss`)
	command(t, true, []string{"export", "-data", data}, "^user,name,role,groups\r?\n$")
	command(t, true, []string{"import", "-data", data, saved})
	command(t, true, []string{"import", "-data", copied, file(t, "again.csv", command(t, true, []string{"export", "-data", data}, clean))})
	command(t, true, []string{"export", "-data", copied}, clean)
	document := command(t, true, []string{"export", "-data", data, "-group", "north"}, `sip:van-1@poc.example`)
	command(t, true, []string{"group", "delete", "-data", copied, "north"})
	command(t, true, []string{"import", "-data", copied, file(t, "north.xml", document)})
	command(t, true, []string{"export", "-data", copied}, clean)
}

func TestLinksForAWholeGroupEachSignOneUserIn(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	command(t, false, []string{"user", "link", "-data", s.Data, "crew"}, "-url")
	command(t, false, []string{"user", "link", "-data", s.Data, "-url", s.URL, "crew", "crow"}, `^talkburst: "crow" is no group`)
	links := command(t, true, []string{"user", "link", "-data", s.Data, "-url", s.URL, "Crew", "unit-1", "unit-8"}, `^user,link\n(\S+\n){6}$`)
	b := rig.NewBrowser(t, rig.Options{})
	b.Go(regexp.MustCompile(`unit-3,(.*)`).FindStringSubmatch(links)[1])
	b.Click("Sign in here")
	b.Sees("unit-3")
}
