package take_test

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/internal/take/taketest"
	"github.com/talkburst/talkburst/pocserver/media"
)

// browserFile returns what a browser's MediaRecorder made of 1.5 s at 700 Hz.
func browserFile(t testing.TB, browser string) []byte {
	file, err := os.ReadFile("testdata/" + browser + ".webm")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestTheFilesOfBrowsersAreRead(t *testing.T) {
	for _, browser := range []string{"chromium", "firefox"} {
		sound, err := take.Read(browserFile(t, browser))
		if err != nil {
			t.Fatal(browser, err)
		}
		decoder, _ := media.NewDecoder(take.Format, taketest.Rate)
		var pcm []int16
		for _, packet := range sound {
			decoded, err := decoder.Decode(packet)
			if err != nil {
				t.Fatal(browser, err)
			}
			pcm = append(pcm, decoded...)
		}
		if heard := tone.Duration(pcm, taketest.Rate, 700); heard < 1300*time.Millisecond {
			t.Errorf("%s: the tone lasts %v", browser, heard)
		}
	}
}

func TestABadFileIsRefusedWithItsCause(t *testing.T) {
	sound := taketest.Encode(t, taketest.Tones(time.Second, 700))
	good := taketest.File(t, "A_OPUS", sound)
	shortest := take.Sound{{0x80}} // 2.5 ms
	for cause, file := range map[string][]byte{
		"not a WebM file":           nil,
		"is not a WebM file":        []byte("RIFF....WAVEfmt "),
		"it is not a WebM":          bytes.Replace(good, []byte("webm"), []byte("mkv?"), 1),
		"not a whole WebM file":     good[:len(good)-3],
		"2 tracks":                  slices.Concat(good, good),
		"several packets":           slices.Concat(good, []byte{0xa3, 0x85, 0x81, 0, 0, 0x02, 0}),
		`codec is "A_VORBIS"`:       taketest.File(t, "A_VORBIS", sound),
		"no sound":                  taketest.File(t, "A_OPUS", nil),
		"cannot be decoded as Opus": taketest.File(t, "A_OPUS", slices.Repeat(take.Sound{{0xff, 0xff, 1}}, 9)),
		"more than 30000 packets":   taketest.File(t, "A_OPUS", slices.Repeat(shortest, 30_001)),
		"more than 8192 bytes":      taketest.File(t, "A_OPUS", take.Sound{make([]byte, 9000)}),
	} {
		if _, err := take.Read(file); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(browserFile(f, "chromium"))
	f.Add(browserFile(f, "firefox"))
	f.Add(taketest.File(f, "A_OPUS", take.Sound{{0xf8, 0xff, 0xfe}}))
	f.Fuzz(func(t *testing.T, file []byte) {
		sound, err := take.Read(file)
		if (err == nil) != (len(sound) > 0) || sound.Length() > take.MaxLength {
			t.Errorf("got %v of sound, and %v", sound.Length(), err)
		}
	})
}
