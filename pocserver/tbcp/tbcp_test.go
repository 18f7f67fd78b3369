package tbcp

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"
)

func bytesOf(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestVectorsRoundTrip(t *testing.T) {
	for _, v := range vectors {
		if got := hex.EncodeToString(Marshal(v.ssrc, v.message)); got != v.hex {
			t.Errorf("%s: marshalled to\n%s, want\n%s", v.name, got, v.hex)
		}
		ssrc, m, err := Unmarshal(bytesOf(t, v.hex))
		if err != nil || ssrc != v.ssrc || m != v.message {
			t.Errorf("%s: unmarshalled to %x, %#v, %v; want %#v", v.name, ssrc, m, err, v.message)
		}
	}
}

func TestUnmarshalIsLenient(t *testing.T) {
	for _, c := range []struct {
		name, hex string
		want      Message
	}{
		{"behind a receiver report", "80c90001c11e000180cc0003c11e0001506f433166020001", Request{Priority: 1}},
		{"unknown item", "81cc00045e5e0001506f43316502001e68020001", Granted{StopTalking: 30}},
		{"items reversed", "81cc00045e5e0001506f4331640200056502001e", Granted{30, CountOf(5)}},
		{"RTCP padding", "a1cc00045e5e0001506f43316502001e00000004", Granted{StopTalking: 30}},
		{"body on Idle", "85cc00035e5e0001506f433168020001", Idle{}},
		{"priority above the highest", "80cc0003c11e0001506f433166020100", Request{Priority: PriorityPreemptive}},
	} {
		if _, m, err := Unmarshal(bytesOf(t, c.hex)); err != nil || m != c.want {
			t.Errorf("%s: got %#v, %v; want %#v", c.name, m, err, c.want)
		}
	}
}

func TestUnmarshalRefuses(t *testing.T) {
	for _, c := range []struct {
		name, hex string
		want      error
	}{
		{"empty", "", ErrMalformed},
		{"version 1", "40cc0002c11e0001506f4331", ErrMalformed},
		{"length past the end", "80cc0009c11e0001506f4331", ErrMalformed},
		{"Release with no body", "84cc0002c11e0001506f4331", ErrMalformed},
		{"priority of one byte", "80cc0003c11e0001506f433166010200", ErrMalformed},
		{"item past the end", "82cc00045e5e0001506f4331c11e000101ff6162", ErrMalformed},
		{"padding past the start", "a5cc00035e5e0001506f433100000009", ErrMalformed},
		{"unknown subtype", "8acc0002c11e0001506f4331", ErrMalformed},
		{"receiver report alone", "80c90001c11e0001", ErrNotTBCP},
		{"MCPTT", "80cc0004c11e00014d435054000205000d028000", ErrNotTBCP},
		{"name in lower case", "80cc0002c11e0001706f6331", ErrNotTBCP},
	} {
		if _, m, err := Unmarshal(bytesOf(t, c.hex)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %#v, %v; want %v", c.name, m, err, c.want)
		}
	}
}

func TestLongTextIsCutBetweenCharacters(t *testing.T) {
	_, m, err := Unmarshal(Marshal(server, Taken{URI: "sip:a@b", Name: strings.Repeat("ë", 200)}))
	if want := (Taken{URI: "sip:a@b", Name: strings.Repeat("ë", 127)}); err != nil || m != want {
		t.Errorf("got %#v, %v", m, err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, v := range vectors {
		f.Add(bytesOf(f, v.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		ssrc, m, err := Unmarshal(b)
		if err != nil {
			return
		}
		ssrc2, m2, err := Unmarshal(Marshal(ssrc, m))
		if err != nil || ssrc2 != ssrc || m2 != m {
			t.Fatalf("%#v came back as %#v, %v", m, m2, err)
		}
	})
}
