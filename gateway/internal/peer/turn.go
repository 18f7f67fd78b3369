package peer

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"

	"github.com/talkburst/talkburst/internal/network/dscp"
	"github.com/talkburst/talkburst/internal/network/listen"
)

const turnRealm = "talkburst"

// TURN says where the built-in TURN server listens. With neither address there is none.
type TURN struct {
	Addr    string // for UDP and TCP
	TLSAddr string
	TLS     *tls.Config
	Host    string // by which browsers reach it, if not that of the pages
}

// ICEServer is an RTCIceServer.
type ICEServer struct {
	URLs       []string `json:"urls"`
	Username   string   `json:"username"`
	Credential string   `json:"credential"`
}

// turnServer is a TURN server whose allocations open no port: they lead
// straight into the Port, and so can reach nothing else.
type turnServer struct {
	port   *Port
	config TURN
	secret string // from which each peer's password is made
	server *turn.Server

	// Each of these is nil unless config has its address.
	udp *net.UDPConn
	tcp *listen.Listener
	tls *listen.Listener
}

// listenTURN returns nil if config asks for no server.
func listenTURN(port *Port, config TURN) (*turnServer, error) {
	if config.Addr == "" && config.TLSAddr == "" {
		return nil, nil
	}
	s := &turnServer{port: port, config: config, secret: rand.Text()}
	var err error
	if config.Addr != "" {
		s.udp, s.tcp, err = listen.Both(config.Addr, connectTimeout)
		if err != nil {
			return nil, listen.Explain("turn", config.Addr, err)
		}
		dscp.Voice(s.udp)
	}
	if config.TLSAddr != "" {
		s.tls, err = listen.TCP(config.TLSAddr, connectTimeout)
		if err != nil {
			return nil, errors.Join(listen.Explain("turn-tls", config.TLSAddr, err), s.close())
		}
	}
	s.server, err = turn.NewServer(s.pionConfig())
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *turnServer) pionConfig() turn.ServerConfig {
	config := turn.ServerConfig{
		Realm:         turnRealm,
		LoggerFactory: noLogs,
		AuthHandler:   s.authenticate,
		InboundMTU:    maxTURNFrame,
		// An allocation is IPv4 however the browser came, unless the port has none.
		StrictAddressFamily: slices.ContainsFunc(s.port.candidates(), netip.Addr.Is4),
		EventHandler: turn.EventHandler{
			OnAllocationCreated: func(from, to net.Addr, _, user, _ string, relayed net.Addr, _ int) {
				if l := s.listenerAt(to); l != nil {
					l.Admit(from.String(), user)
				} else if p := s.port.peer(user); p != nil {
					p.noteRelayOverUDP(relayed)
				}
			},
			OnAllocationDeleted: func(from, to net.Addr, _, _, _ string) {
				if l := s.listenerAt(to); l != nil {
					l.Dismiss(from.String())
				}
			},
			OnChannelCreated: func(_, _ net.Addr, _, user, _ string, _, to net.Addr, _ uint16) { s.checkChannel(user, to) },
		},
	}
	if s.udp != nil {
		config.PacketConnConfigs = []turn.PacketConnConfig{{PacketConn: s.udp, RelayAddressGenerator: s, PermissionHandler: s.permits}}
	}
	serve := func(l turnListener) {
		listener := turn.ListenerConfig{Listener: l, RelayAddressGenerator: s, PermissionHandler: s.permits}
		config.ListenerConfigs = append(config.ListenerConfigs, listener)
	}
	if s.tcp != nil {
		serve(turnListener{Listener: s.tcp})
	}
	if s.tls != nil {
		serve(turnListener{Listener: s.tls, tls: s.config.TLS})
	}
	return config
}

func portOf(l *listen.Listener) int { return l.Addr().(*net.TCPAddr).Port }

// listenerAt returns the listener with a local address, or nil for an address of UDP.
func (s *turnServer) listenerAt(addr net.Addr) *listen.Listener {
	local, ok := addr.(*net.TCPAddr)
	if !ok {
		return nil
	}
	for _, l := range []*listen.Listener{s.tcp, s.tls} {
		if l != nil && portOf(l) == local.Port {
			return l
		}
	}
	return nil
}

// close may be called on nil.
func (s *turnServer) close() (err error) {
	if s == nil {
		return nil
	}
	if s.udp != nil {
		err = s.udp.Close()
	}
	for _, l := range []*listen.Listener{s.tcp, s.tls} {
		if l != nil {
			err = errors.Join(err, l.Close())
			l.Clear()
		}
	}
	return err
}

// ICEServers returns what the browser needs to use the TURN server, if there is
// one. host is the name under which it has reached the pages.
func (p *Peer) ICEServers(host string) []ICEServer {
	s := p.port.turn
	if s == nil {
		return []ICEServer{}
	}
	at := func(l *listen.Listener) string {
		return net.JoinHostPort(cmp.Or(s.config.Host, host), strconv.Itoa(portOf(l)))
	}
	server := ICEServer{Username: p.local.ufrag, Credential: s.password(p.local.ufrag)}
	if s.tcp != nil {
		server.URLs = append(server.URLs, "turn:"+at(s.tcp)+"?transport=udp", "turn:"+at(s.tcp)+"?transport=tcp")
	}
	if s.tls != nil {
		server.URLs = append(server.URLs, "turns:"+at(s.tls)+"?transport=tcp")
	}
	return []ICEServer{server}
}

func (s *turnServer) password(username string) string {
	mac := hmac.New(sha256.New, []byte(s.secret))
	mac.Write([]byte(username))
	return fmt.Sprintf("%.16x", mac.Sum(nil))
}

// authenticate takes a peer's credential for new allocations only while it
// connects, and for keeping them only while it lasts.
func (s *turnServer) authenticate(request *turn.RequestAttributes) (user string, authKey []byte, ok bool) {
	user = request.Username
	p := s.port.peer(user)
	if p == nil {
		return "", nil, false
	}
	if request.Method == stun.MethodAllocate && p.State() != Connecting {
		return "", nil, false
	}
	return user, turn.GenerateAuthKey(user, turnRealm, s.password(user)), true
}

// permits refuses at once what the relay would drop.
func (s *turnServer) permits(_ net.Addr, to net.IP) bool {
	ip, _ := netip.AddrFromSlice(to)
	return slices.Contains(s.port.candidates(), ip.Unmap())
}

// checkChannel ends a peer that binds a channel to another port. It would carry nothing,
// but could be one of thousands, which pion searches under a lock that all share.
func (s *turnServer) checkChannel(user string, to net.Addr) {
	if p := s.port.peer(user); p != nil && to.(*net.UDPAddr).Port != int(s.port.Addr().Port()) {
		p.Close()
	}
}

var errOnlyUDP = errors.New("only UDP is relayed")

// Validate and the three methods after it implement turn.RelayAddressGenerator.
func (*turnServer) Validate() error { return nil }

func (s *turnServer) AllocatePacketConn(config turn.AllocateListenerConfig) (net.PacketConn, net.Addr, error) {
	p := s.port.peer(config.UserID)
	if p == nil {
		return nil, nil, net.ErrClosed // it has just gone
	}
	r, err := p.newRelay(config.Network == "udp6")
	if err != nil {
		return nil, nil, err
	}
	return r, r.LocalAddr(), nil
}

func (*turnServer) AllocateListener(turn.AllocateListenerConfig) (net.Listener, net.Addr, error) {
	return nil, nil, errOnlyUDP
}

func (*turnServer) AllocateConn(turn.AllocateConnConfig) (net.Conn, error) { return nil, errOnlyUDP }
