package peer

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"sync"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/crypto/ciphersuite"
	"github.com/pion/dtls/v3/pkg/crypto/prf"
	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/pion/dtls/v3/pkg/protocol/recordlayer"
	"github.com/pion/transport/v5/replaydetector"

	"github.com/talkburst/talkburst/gateway/internal/sctp"
)

// recordSuites are those whose records datagrams can protect. Every browser must have the first (RFC 8827).
var recordSuites = []dtls.CipherSuiteID{dtls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, dtls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256}

const (
	recordKeySize, recordSaltSize = 16, 4
	recordEpoch                   = 1
	recordReplayWindow            = 64
	// firstRecord is far beyond the numbers that the handshake can have used, as none may be used twice.
	firstRecord = 1 << 16
)

// datagrams is a peer's data channel: SCTP in DTLS records (RFC 8261).
type datagrams struct {
	peer *Peer

	mu          sync.Mutex
	cipher      *ciphersuite.GCM // nil until the handshake is over
	replays     replaydetector.ReplayDetector
	sent        uint64 // records
	early       []byte // the latest record that came before the keys did
	association sctp.Association
}

// start takes the keys of a finished handshake.
func (d *datagrams) start(state *dtls.State) error {
	// pion gives the secrets only in the form in which it saves a connection.
	var saved struct {
		LocalRandom, RemoteRandom [32]byte
		MasterSecret              []byte
		IsClient                  bool
	}
	encoded, err := state.MarshalBinary()
	if err != nil {
		return err
	}
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&saved); err != nil || len(saved.MasterSecret) == 0 {
		return errors.Join(err, errors.New("DTLS has not given its secrets"))
	}
	client, server := saved.RemoteRandom[:], saved.LocalRandom[:]
	if saved.IsClient {
		client, server = server, client
	}
	k, err := prf.GenerateEncryptionKeys(saved.MasterSecret, client, server, 0, recordKeySize, recordSaltSize, sha256.New)
	if err != nil {
		return err
	}
	ownKey, ownSalt, theirKey, theirSalt := k.ServerWriteKey, k.ServerWriteIV, k.ClientWriteKey, k.ClientWriteIV
	if saved.IsClient {
		ownKey, ownSalt, theirKey, theirSalt = theirKey, theirSalt, ownKey, ownSalt
	}
	cipher, err := ciphersuite.NewGCM(ownKey, ownSalt, theirKey, theirSalt)
	if err != nil {
		return err
	}
	d.mu.Lock()
	d.cipher, d.replays = cipher, replaydetector.New(recordReplayWindow, recordlayer.MaxSequenceNumber)
	early := d.early
	d.early = nil
	d.mu.Unlock()
	d.receive(early)
	return nil
}

// receive takes a datagram of records, and may overwrite it.
func (d *datagrams) receive(datagram []byte) {
	if d.peer.owner.Datagram == nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.cipher == nil {
		d.early = bytes.Clone(datagram)
		return
	}
	records, _ := recordlayer.UnpackDatagram(datagram) // a malformed one has none
	for _, record := range records {
		messages, reply := d.association.Receive(d.open(record))
		d.seal(reply)
		for _, m := range messages {
			d.peer.owner.Datagram(m)
		}
	}
}

// open returns the packet in a record, or nil if the record is forged, a replay, or of another kind.
func (d *datagrams) open(record []byte) []byte {
	var h recordlayer.Header
	if h.Unmarshal(record) != nil || h.ContentType != protocol.ContentTypeApplicationData || h.Epoch != recordEpoch {
		return nil
	}
	accept, isNew := d.replays.Check(h.SequenceNumber)
	if !isNew {
		return nil
	}
	plain, err := d.cipher.Decrypt(h, record)
	if err != nil {
		return nil
	}
	accept()
	return plain[h.Size():]
}

// seal sends a packet in a record, unless it is nil.
func (d *datagrams) seal(packet []byte) {
	if packet == nil {
		return
	}
	d.sent++
	record := &recordlayer.RecordLayer{
		Header:  recordlayer.Header{Version: protocol.Version1_2, Epoch: recordEpoch, SequenceNumber: firstRecord + d.sent},
		Content: &protocol.ApplicationData{Data: packet},
	}
	plain, err := record.Marshal()
	if err != nil {
		return // the numbers have run out, after 2^48 records
	}
	if sealed, err := d.cipher.Encrypt(record, plain); err == nil {
		d.peer.selected.Load().send(sealed)
	}
}

// SendDatagram sends a text on the data channel, once. It is dropped if the channel is not open, or it is too long.
func (p *Peer) SendDatagram(message []byte) {
	if p.State() != Up {
		return
	}
	d := &p.datagrams
	d.mu.Lock()
	defer d.mu.Unlock()
	d.seal(d.association.Send(message))
}
