package message

import (
	"reflect"
	"testing"
)

func TestEveryMessageDecodesToItsOwnType(t *testing.T) {
	seen := make(map[reflect.Type]string)
	for name, want := range fromPage {
		got := Decode([]byte(`{"id":3,"unheardOf":1,"type":"` + name + `"}`))
		if !reflect.DeepEqual(got, Request{ID: 3, Body: want}) {
			t.Errorf("%s decodes to %#v", name, got)
		}
		if other := seen[reflect.TypeOf(want)]; other != "" {
			t.Errorf("%s and %s share a type", name, other)
		}
		seen[reflect.TypeOf(want)] = name
	}
}

func TestAFieldOfTheWrongTypeIsRefusedInAnyMessage(t *testing.T) {
	for _, text := range []string{`{"type":"press","press":"1","id":3}`, `{"type":"bye","hearing":1,"id":3}`} {
		if got := Decode([]byte(text)); got.Err == nil || got.Body != nil || got.ID != 3 {
			t.Errorf("%s decodes to %#v", text, got)
		}
	}
}

func TestMessagesAreOneObjectWithTheirType(t *testing.T) {
	for want, got := range map[string][]byte{
		`{"type":"probe"}`:                       Encode(Probe{}),
		`{"type":"idle","session":"s"}`:          Encode(Idle{Session: "s"}),
		`{"type":"result","id":3}`:               EncodeResult(3, nil),
		`{"type":"result","id":3,"session":"s"}`: EncodeResult(3, CallResult{Session: "s"}),
		`{"type":"result","id":3,"value":null}`:  EncodeResult(3, LoadResult{}),
	} {
		if string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"type":"emergency","id":1,"group":"fleet","position":{"latitude":1}}`))
	f.Add([]byte(`{"type":"activity","search":{"from":"2026-01-01T00:00:00Z"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := Decode(data); (got.Body == nil) == (got.Err == nil) {
			t.Errorf("it has both a body and an error, or neither: %#v", got)
		}
	})
}
