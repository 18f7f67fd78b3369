package e2e

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const pushContact = "radio@example.org"

// pushService stands in for a browser maker's. It listens on the tests' own address that is not private.
type pushService struct {
	*httptest.Server
	t     *testing.T
	roots string // the file with its certificate
	key   *ecdh.PrivateKey

	mu       sync.Mutex
	received map[string][]pushed // by the endpoint's path
	answer   http.HandlerFunc    // in place of 201
}

type pushed struct {
	header http.Header
	body   []byte
}

func newPushService(t *testing.T) *pushService {
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	must(t, err)
	p := &pushService{t: t, roots: certificate(t), key: key, received: make(map[string][]pushed)}
	pair, err := tls.LoadX509KeyPair(p.roots, p.roots)
	must(t, err)
	listener, err := net.Listen("tcp", rig.OrdinaryAddress+":0")
	must(t, err)
	p.Server = &httptest.Server{Listener: listener, Config: &http.Server{Handler: p}, TLS: &tls.Config{Certificates: []tls.Certificate{pair}}}
	p.StartTLS()
	t.Cleanup(p.Close)
	return p
}

// demo starts a server that trusts the service's certificate.
func (p *pushService) demo(environment ...string) *rig.Server {
	command := append([]string{"env", "SSL_CERT_FILE=" + p.roots}, environment...)
	return rig.Launch(p.t, p.t.TempDir(), append(command, rig.Binary(), "demo", "-password", rig.Password, "-handsets=false"))
}

func (p *pushService) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a body that is cut short fails to decrypt
	p.mu.Lock()
	defer p.mu.Unlock()
	name := strings.TrimPrefix(r.URL.Path, "/")
	p.received[name] = append(p.received[name], pushed{r.Header, body})
	if p.answer != nil {
		p.answer(w, r)
		return
	}
	w.WriteHeader(http.StatusCreated)
}

func (p *pushService) answerWith(answer http.HandlerFunc) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = answer
}

func (p *pushService) count(name string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.received[name])
}

var base64URL = base64.RawURLEncoding.EncodeToString

func (p *pushService) p256dh() string { return base64URL(p.key.PublicKey().Bytes()) }

func (p *pushService) auth() string { return base64URL(p.key.Bytes()[:16]) }

// script gives a page a subscription with an endpoint here, as a real one cannot be made without the Internet.
func (p *pushService) script(name string) string {
	return `{
		const subscription = () => localStorage.pushKey ? {
			options: {applicationServerKey: new Uint8Array(JSON.parse(localStorage.pushKey)).buffer},
			toJSON: () => ({endpoint: '` + p.URL + `/` + name + `', keys: {p256dh: '` + p.p256dh() + `', auth: '` + p.auth() + `'}}),
			unsubscribe: async () => delete localStorage.pushKey,
		} : null;
		if (window.PushManager) {
			PushManager.prototype.getSubscription = async () => subscription();
			PushManager.prototype.subscribe = async ({applicationServerKey}) => {
				localStorage.pushKey = JSON.stringify([...applicationServerKey]);
				return subscription();
			};
		}
	}`
}

// take waits for an endpoint's nth push, checks its signature, and has npm's http_ece decrypt it.
func (p *pushService) take(name string, n int) (header http.Header, payload string) {
	t := p.t
	t.Helper()
	rig.Until(t, "a push comes for "+name, func() bool { return p.count(name) >= n })
	p.mu.Lock()
	push := p.received[name][n-1]
	p.mu.Unlock()

	token, key, _ := strings.Cut(strings.TrimPrefix(push.header.Get("Authorization"), "vapid t="), ", k=")
	point, err := base64.RawURLEncoding.DecodeString(key)
	must(t, err)
	_, err = jwt.Parse(token, func(*jwt.Token) (any, error) { return ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point) },
		jwt.WithAudience(p.URL), jwt.WithSubject("mailto:"+pushContact), jwt.WithExpirationRequired())
	must(t, err)

	const decrypt = `
		const privateKey = require('crypto').createECDH('prime256v1');
		privateKey.setPrivateKey(process.argv[1], 'base64url');
		const options = {version: 'aes128gcm', privateKey, authSecret: process.argv[2]};
		process.stdout.write(require('http_ece').decrypt(require('fs').readFileSync(0), options));`
	node := exec.Command(rig.Need(t, "node"), "--input-type=commonjs", "-e", decrypt, "--", base64URL(p.key.Bytes()), p.auth())
	node.Stdin = bytes.NewReader(push.body)
	out, err := node.CombinedOutput()
	if err != nil {
		t.Fatalf("cannot decrypt the push (run `npm ci` first): %v\n%s", err, out)
	}
	return push.header, string(out)
}
