// Package peer is the WebRTC side of a browser's connection: one microphone in,
// and a number of audio slots out. Only the server makes offers.
package peer

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"

	"github.com/talkburst/talkburst/pocserver/media"
)

const (
	keepAlive = time.Second
	// pathTimeout is the silence after which the path counts as down. It delays
	// the start of the still-alive count, so it is short.
	pathTimeout    = 3 * time.Second
	connectTimeout = 8 * time.Second
)

// Formats are what every browser can play, best first. A burst arrives in the
// talker's own format, so nothing is ever encoded to Opus for a browser.
var Formats = []media.Format{{Codec: media.Opus}, {Codec: media.PCMU}, {Codec: media.PCMA}}

var payloadTypes = map[media.Codec]uint8{media.Opus: 111, media.PCMU: 0, media.PCMA: 8}

// Port is the one UDP port that all peers share.
type Port struct {
	api  *webrtc.API
	mux  ice.UDPMux
	addr netip.AddrPort
}

// Listen opens the port. With no host in addr it listens on every interface.
// A public address, if valid, is offered too: one that is forwarded here, port for port.
func Listen(addr string, public netip.Addr) (*Port, error) {
	conn, err := net.ListenPacket("udp", addr)
	if err != nil {
		return nil, err
	}
	port := &Port{addr: conn.LocalAddr().(*net.UDPAddr).AddrPort()}
	logs := &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled} // strangers could fill the log
	if port.addr.Addr().IsUnspecified() {
		// A wildcard socket might answer from another address than the one called.
		conn.Close()
		// Firefox cannot use a loopback candidate, and stalls if we nominate one. So it is the last resort.
		loopback := !hasOrdinaryAddress()
		port.mux, err = ice.NewMultiUDPMuxFromPort(int(port.addr.Port()), ice.UDPMuxFromPortWithLoopback(),
			ice.UDPMuxFromPortWithIPFilter(func(ip net.IP) bool { return !ip.IsLinkLocalUnicast() && (loopback || !ip.IsLoopback()) }),
			ice.UDPMuxFromPortWithLogger(logs.NewLogger("mux")))
		if err != nil {
			return nil, err
		}
	} else {
		port.mux = ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: conn, Logger: logs.NewLogger("mux")})
	}

	settings := webrtc.SettingEngine{LoggerFactory: logs}
	settings.SetICEUDPMux(port.mux)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetICETimeouts(pathTimeout, connectTimeout, keepAlive)
	settings.SetPrflxAcceptanceMinWait(0) // browsers are only ever known by their checks
	codecs, err := mediaEngine()
	if err == nil && public.IsValid() {
		err = settings.SetICEAddressRewriteRules(webrtc.ICEAddressRewriteRule{
			External: []string{public.String()}, AsCandidateType: webrtc.ICECandidateTypeHost, Mode: webrtc.ICEAddressRewriteAppend,
		})
	}
	if err != nil {
		return nil, errors.Join(err, port.mux.Close())
	}
	port.api = webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(codecs),
		webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	return port, nil
}

func hasOrdinaryAddress() bool {
	interfaces, _ := net.Interfaces() // then there is none to be had
	return slices.ContainsFunc(interfaces, func(i net.Interface) bool {
		addrs, _ := i.Addrs()
		return i.Flags&net.FlagRunning != 0 && slices.ContainsFunc(addrs, func(a net.Addr) bool {
			network, ok := a.(*net.IPNet)
			return ok && network.IP.IsGlobalUnicast()
		})
	})
}

func mediaEngine() (*webrtc.MediaEngine, error) {
	engine := &webrtc.MediaEngine{}
	for _, format := range Formats {
		codec := webrtc.RTPCodecParameters{PayloadType: webrtc.PayloadType(payloadTypes[format.Codec])}
		codec.MimeType, codec.ClockRate = "audio/"+format.Codec.String(), format.Codec.ClockRate()
		if format.Codec == media.Opus {
			codec.Channels, codec.SDPFmtpLine = 2, "minptime=10;useinbandfec=1"
		}
		if err := engine.RegisterCodec(codec, webrtc.RTPCodecTypeAudio); err != nil {
			return nil, fmt.Errorf("registering %v: %w", format.Codec, err)
		}
	}
	return engine, nil
}

// Addr returns the address that the port was opened on.
func (p *Port) Addr() netip.AddrPort { return p.addr }

// Close frees the port. Close its peers first.
func (p *Port) Close() error { return p.mux.Close() }
