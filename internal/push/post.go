package push

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"syscall"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/talkburst/talkburst/internal/network/target"
	"github.com/talkburst/talkburst/store"
)

const (
	requestTimeout = 10 * time.Second
	maxResponse    = 16 << 10 // of its headers, and again of its body
	// Every notification is padded to recordSize. Services must take 4096 bytes, but some wrap them and then take less.
	recordSize = 3000
)

var (
	errGone      = errors.New("the subscription has ended, and was removed")
	errNotPublic = errors.New("refused to connect")
)

// temporaryError is a failure after which another attempt may succeed.
type temporaryError struct {
	error
	retryAfter time.Duration // as the service asked, or zero
}

// newClient returns a client for addresses that users have chosen. It checks each address as it is dialled,
// so that a name cannot lead elsewhere later. For the same reason it uses no proxy, and follows no redirect.
func newClient() *http.Client {
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, _ := netip.ParseAddrPort(address) // on an error it is the zero address, which is refused
		if err := target.CheckPublic(to.Addr()); err != nil {
			return fmt.Errorf("%w: %w", errNotPublic, err)
		}
		return nil
	}, Timeout: requestTimeout}
	return &http.Client{
		Timeout: requestTimeout,
		Transport: &http.Transport{
			DialContext:            dialer.DialContext,
			TLSHandshakeTimeout:    requestTimeout,
			MaxIdleConns:           maxSending,
			MaxIdleConnsPerHost:    maxSending,
			IdleConnTimeout:        time.Minute,
			MaxResponseHeaderBytes: maxResponse,
			DisableCompression:     true,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// post hands a notification to a subscription's push service, once.
func post(ctx context.Context, client *http.Client, settings store.PushSettings, to store.PushSubscription, n notification) error {
	subscription := &webpush.Subscription{Endpoint: to.Endpoint, Keys: webpush.Keys{P256dh: to.P256DH, Auth: to.Auth}}
	response, err := webpush.SendNotificationWithContext(ctx, n.payload(to.Page), subscription, &webpush.Options{
		HTTPClient:      client,
		RecordSize:      recordSize,
		Subscriber:      settings.Contact,
		VAPIDPublicKey:  settings.PublicKey,
		VAPIDPrivateKey: settings.PrivateKey,
		TTL:             max(int(math.Ceil(time.Until(n.expires()).Seconds())), 0),
		Urgency:         kinds[n.kind].urgency,
		Topic:           topic(to, n),
	})
	if errors.Is(err, errNotPublic) {
		return withoutURL(err)
	}
	if err != nil {
		return temporaryError{error: withoutURL(err)}
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, maxResponse) // so that the connection can be used again
	return errorOf(response)
}

// topic lets the service replace a notification that still waits there. The
// service can read it, so it is hashed with a secret that the service lacks.
func topic(to store.PushSubscription, n notification) string {
	sum := sha256.Sum256([]byte(to.Auth + n.tag()))
	return base64.RawURLEncoding.EncodeToString(sum[:24]) // 32 characters are the most allowed
}

// withoutURL keeps the endpoint, which is a secret, out of the logs.
func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

func errorOf(response *http.Response) error {
	status := response.StatusCode
	refusal := fmt.Errorf("the push service answered %d", status)
	switch {
	case status/100 == 2:
		return nil
	case status == http.StatusNotFound || status == http.StatusGone:
		return errGone
	case status == http.StatusTooManyRequests || status/100 == 5:
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16) // a date counts as no wish
		return temporaryError{refusal, time.Duration(seconds) * time.Second}
	}
	return refusal
}
