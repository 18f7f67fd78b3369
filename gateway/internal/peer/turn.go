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

	"github.com/talkburst/talkburst/internal/dscp"
	"github.com/talkburst/talkburst/internal/listen"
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

// relayServer is a TURN server whose allocations open no port: they lead
// straight into the Port, and so can reach nothing else.
type relayServer struct {
	port    *Port
	config  TURN
	secret  string
	server  *turn.Server
	udp     *net.UDPConn
	lobbies [2]*listen.Listener // for TCP and TLS; either may be nil
}

func listenTURN(port *Port, config TURN) (_ *relayServer, err error) {
	if config.Addr == "" && config.TLSAddr == "" {
		return nil, nil
	}
	s := &relayServer{port: port, config: config, secret: rand.Text()}
	settings := turn.ServerConfig{
		Realm: turnRealm, LoggerFactory: silent, AuthHandler: s.authenticate, InboundMTU: maxTURNFrame,
		// An allocation is IPv4 however the browser came, unless the port has none.
		StrictAddressFamily: slices.ContainsFunc(port.candidates(), netip.Addr.Is4),
		EventHandler: turn.EventHandler{
			OnAllocationCreated: func(from, to net.Addr, _, user, _ string, _ net.Addr, _ int) {
				if l := s.lobbyAt(to); l != nil {
					l.Admit(from.String(), user)
				}
			},
			OnAllocationDeleted: func(from, to net.Addr, _, _, _ string) {
				if l := s.lobbyAt(to); l != nil {
					l.Dismiss(from.String())
				}
			},
			OnChannelCreated: func(_, _ net.Addr, _, user, _ string, _, to net.Addr, _ uint16) { s.bound(user, to) },
		},
	}
	serve := func(l net.Listener) {
		settings.ListenerConfigs = append(settings.ListenerConfigs, turn.ListenerConfig{Listener: l, RelayAddressGenerator: s, PermissionHandler: s.permits})
	}
	if config.Addr != "" {
		if s.udp, s.lobbies[0], err = listen.Both(config.Addr, connectTimeout); err != nil {
			return nil, listen.Explain("turn", config.Addr, err)
		}
		dscp.Voice(s.udp)
		settings.PacketConnConfigs = []turn.PacketConnConfig{{PacketConn: s.udp, RelayAddressGenerator: s, PermissionHandler: s.permits}}
		serve(turnListener{s.lobbies[0], nil})
	}
	if config.TLSAddr != "" {
		if s.lobbies[1], err = listen.TCP(config.TLSAddr, connectTimeout); err != nil {
			return nil, errors.Join(listen.Explain("turn-tls", config.TLSAddr, err), s.close())
		}
		serve(turnListener{s.lobbies[1], config.TLS})
	}
	if s.server, err = turn.NewServer(settings); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func portOf(l *listen.Listener) int { return l.Addr().(*net.TCPAddr).Port }

// lobbyAt returns nil for an allocation that no connection carries.
func (s *relayServer) lobbyAt(addr net.Addr) *listen.Listener {
	for _, l := range s.lobbies {
		if local, ok := addr.(*net.TCPAddr); ok && l != nil && portOf(l) == local.Port {
			return l
		}
	}
	return nil
}

func (s *relayServer) close() (err error) {
	if s == nil {
		return nil
	}
	if s.udp != nil {
		err = s.udp.Close()
	}
	for _, l := range s.lobbies {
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
	if l := s.lobbies[0]; l != nil {
		server.URLs = append(server.URLs, "turn:"+at(l)+"?transport=udp", "turn:"+at(l)+"?transport=tcp")
	}
	if l := s.lobbies[1]; l != nil {
		server.URLs = append(server.URLs, "turns:"+at(l)+"?transport=tcp")
	}
	return []ICEServer{server}
}

func (s *relayServer) password(username string) string {
	mac := hmac.New(sha256.New, []byte(s.secret))
	mac.Write([]byte(username))
	return fmt.Sprintf("%.16x", mac.Sum(nil))
}

// authenticate takes a peer's credential for new allocations only while it
// connects, and for keeping them only while it lasts.
func (s *relayServer) authenticate(request *turn.RequestAttributes) (user string, key []byte, ok bool) {
	user = request.Username
	if p := s.port.peer(user); p == nil || request.Method == stun.MethodAllocate && p.State() != Connecting {
		return "", nil, false
	}
	return user, turn.GenerateAuthKey(user, turnRealm, s.password(user)), true
}

// permits refuses at once what the relay would drop.
func (s *relayServer) permits(_ net.Addr, to net.IP) bool {
	ip, _ := netip.AddrFromSlice(to)
	return slices.Contains(s.port.candidates(), ip.Unmap())
}

// bound ends a peer that binds a channel to another port. It would carry nothing,
// but could be one of thousands, which pion searches under a lock that all share.
func (s *relayServer) bound(user string, to net.Addr) {
	if p := s.port.peer(user); p != nil && to.(*net.UDPAddr).Port != int(s.port.Addr().Port()) {
		p.Close()
	}
}

var errOnlyUDP = errors.New("only UDP is relayed")

func (*relayServer) Validate() error { return nil }

func (s *relayServer) AllocatePacketConn(config turn.AllocateListenerConfig) (net.PacketConn, net.Addr, error) {
	r, err := s.port.peer(config.UserID).newRelay(config.Network == "udp6")
	if err != nil {
		return nil, nil, err
	}
	return r, r.LocalAddr(), nil
}

func (*relayServer) AllocateListener(turn.AllocateListenerConfig) (net.Listener, net.Addr, error) {
	return nil, nil, errOnlyUDP
}

func (*relayServer) AllocateConn(turn.AllocateConnConfig) (net.Conn, error) { return nil, errOnlyUDP }
