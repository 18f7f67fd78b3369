package message

// PushKey asks for the key with which a browser subscribes to Web Push. Its result is a PushKeyResult.
type PushKey struct{}

// PushKeyResult answers a PushKey. Key is empty while Web Push is off.
type PushKeyResult struct {
	Key string `json:"key"`
}

// PushSubscribe gives the page's sign-in a subscription, in place of any other.
type PushSubscribe struct {
	Endpoint string `json:"endpoint"`
	P256DH   string `json:"p256dh"`
	Auth     string `json:"auth"`
	Named    bool   `json:"named"` // the page's address names its user, and so must the one that a click opens
}

// PushUnsubscribe ends the subscription of the page's sign-in.
type PushUnsubscribe struct{}
