package config

import "flag"

// defineNetwork defines where browsers reach the server.
func (c *Config) defineNetwork(fs *flag.FlagSet) {
	fs.StringVar(&c.HTTP, "http", c.HTTP, "`address` for the pages and the WebSocket")
	fs.StringVar(&c.HTTPS, "https", c.HTTPS,
		"`address` for the pages over TLS, self-signed unless a certificate is set; there is none if only http is set")
	eachItem(fs, "http-trusted",
		"`addresses` or networks of reverse proxies whose X-Forwarded headers are believed",
		addPrefix(&c.TrustedProxies))
	fs.StringVar(&c.Media, "media", c.Media, "`address` for all browsers' sound, on UDP and TCP")
	fs.Var(ip{&c.MediaAdvertise}, "media-advertise",
		"public IP `address` whose media port is forwarded here, for browsers beyond a NAT (default: advertise)")
	fs.StringVar(&c.TURN.Addr, "turn", c.TURN.Addr,
		"`address` for TURN on UDP and TCP, such as :3478, for browsers that cannot reach the media port")
	fs.StringVar(&c.TURN.TLSAddr, "turn-tls", c.TURN.TLSAddr,
		"`address` for TURN over TLS, such as :5349; needs a certificate that browsers trust")
	fs.StringVar(&c.TURN.Host, "turn-host", c.TURN.Host, "`name` under which browsers reach TURN (default: that of the pages)")
}
