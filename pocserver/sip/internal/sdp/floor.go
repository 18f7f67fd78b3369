package sdp

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Floor is what a TBCP line says.
type Floor struct {
	Queuing, Timestamps bool
	MaxPriority         tbcp.Priority
	// Granted in an offer says that the answer may grant the floor. In an answer, it grants the floor.
	Granted    bool
	StillAlive bool
	// ID names the floor, and Labels are those of the media bound to it.
	ID     string
	Labels []string
}

// IsFloor reports whether the line is for floor control.
func (m Media) IsFloor() bool {
	if m.Kind != "application" || !strings.EqualFold(m.Proto, "udp") {
		return false
	}
	return strings.EqualFold(m.Formats[0], "TBCP") || strings.EqualFold(m.Formats[0], "MBCP")
}

// Floor reads a line for which IsFloor is true.
func (m Media) Floor() Floor {
	params := header.ParseParams(m.ForFormat("fmtp", m.Formats[0]), ';')
	f := Floor{
		Queuing:     params["queuing"] == "1",
		Timestamps:  params["timestamp"] == "1",
		MaxPriority: tbcp.PriorityNormal,
		Granted:     params["tb_granted"] == "1",
		StillAlive:  params["still_alive"] == "1",
	}
	if n, err := strconv.ParseUint(params["tb_priority"], 10, 8); err == nil {
		f.MaxPriority = min(tbcp.Priority(n), tbcp.PriorityPreemptive)
	}
	// floorid is "ID mstrm:label label". RFC 4583 spells mstrm as m-stream too.
	words := strings.Fields(strings.NewReplacer("mstrm:", " ", "m-stream:", " ").Replace(m.Get("floorid")))
	if len(words) > 0 {
		f.ID, f.Labels = words[0], words[1:]
	}
	return f
}

// Media returns the floor's line, with no address yet.
func (f Floor) Media() Media {
	params := fmt.Sprintf("fmtp:TBCP queuing=%d; tb_priority=%d; timestamp=%d", bit(f.Queuing), f.MaxPriority, bit(f.Timestamps))
	if f.Granted {
		params += "; tb_granted=1"
	}
	if f.StillAlive {
		params += "; still_alive=1"
	}
	m := Media{Kind: "application", Proto: "udp", Formats: []string{"TBCP"}, Attributes: Attributes{params}}
	if len(f.Labels) > 0 {
		m.Attributes = append(m.Attributes, "floorid:"+f.ID+" mstrm:"+strings.Join(f.Labels, " "))
	}
	return m
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}
