package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/talkburst/talkburst/internal/network/target"
	"github.com/talkburst/talkburst/store"
)

// newClient returns a client that checks each address as it is dialled, so that a name
// cannot lead elsewhere later. For the same reason it uses no proxy, and follows no redirect.
func newClient() *http.Client {
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, _ := netip.ParseAddrPort(address) // on an error it is the zero address, which Check refuses
		return target.Check(to.Addr())
	}}
	return &http.Client{
		Timeout:       requestTimeout,
		Transport:     &http.Transport{DialContext: dialer.DialContext, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: maxResponse},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// post sends one event. status is 0 if no response came.
func (s *Sender) post(ctx context.Context, w store.Webhook, e store.Event) (status int, err error) {
	body := s.encode(e)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	id := fmt.Sprint("evt_", e.ID)
	timestamp := fmt.Sprint(time.Now().Unix())
	request.Header = http.Header{
		"Content-Type":      {"application/json"},
		"User-Agent":        {"Talkburst"},
		"Webhook-Id":        {id},
		"Webhook-Timestamp": {timestamp},
		"Webhook-Signature": {signature(w.Secret, id, timestamp, body)},
	}
	response, err := s.client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return 0, failed.Err // without the URL, which may hold a secret
	}
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, maxResponse) // so that the connection can be used again
	if response.StatusCode/100 != 2 {
		return response.StatusCode, fmt.Errorf("it answered %d, where 2xx is needed", response.StatusCode)
	}
	return response.StatusCode, nil
}

func signature(secret, id, timestamp string, body []byte) string {
	signingKey, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_")) // the store made it, so it is valid
	mac := hmac.New(sha256.New, signingKey)
	fmt.Fprintf(mac, "%s.%s.%s", id, timestamp, body)
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
