package media

// output is a Transcoder's burst in one format other than the talker's.
type output struct {
	next    Packet // the header of its next packet
	encoder *Encoder
	rate    int // of the sound that encoder takes
	step    int // the Transcoder's step that packets belong to
	packets []Packet
}

func (o *output) encode(p piece) {
	if p.pause > 0 || p.rate != o.rate {
		o.flush()
		o.next.Timestamp += o.next.Format.ticks(p.pause)
	}
	if p.rate != o.rate {
		if o.encoder != nil {
			o.encoder.Close()
		}
		o.encoder, _ = NewEncoder(o.next.Format, p.rate) // Choose offers only what can be made
		o.rate = p.rate
	}
	if o.encoder != nil {
		o.emit(o.encoder.Encode(p.pcm))
	}
}

func (o *output) flush() {
	if o.encoder != nil {
		o.emit(o.encoder.Flush())
	}
}

func (o *output) emit(payloads [][]byte) {
	for _, payload := range payloads {
		packet := o.next
		packet.Payload = payload
		o.packets = append(o.packets, packet)
		o.next = packet.Next()
	}
}
