package page

import (
	"encoding/json"

	"github.com/pion/webrtc/v4"
)

// alive is the answer to a probe.
var alive = Fields{"type": "alive", "hearing": true}

// openChannel makes the page's end of the data channel, on which it only answers.
func (e *Ear) openChannel() error {
	channel, err := e.pc.CreateDataChannel("", &webrtc.DataChannelInit{
		Negotiated: new(true), ID: new(uint16(0)), Ordered: new(false), MaxRetransmits: new(uint16(0)),
	})
	if err != nil {
		return err
	}
	e.hasChannel = true
	channel.OnMessage(func(m webrtc.DataChannelMessage) {
		for _, answer := range answersTo(m.Data) {
			text, _ := json.Marshal(answer)    // it holds only plain values
			_ = channel.SendText(string(text)) // the server repeats what is not answered
		}
	})
	return nil
}

// answersTo answers a probe, and acknowledges a numbered message.
func answersTo(datagram []byte) (answers []Fields) {
	var m struct {
		Type string
		Seq  *int64
	}
	if json.Unmarshal(datagram, &m) != nil {
		return nil
	}
	if m.Type == "probe" {
		answers = append(answers, alive)
	}
	if m.Seq != nil {
		answers = append(answers, Fields{"type": "got", "seq": *m.Seq})
	}
	return answers
}
