package splice

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
)

func noise(seed uint64, samples int) []int16 {
	random := rand.New(rand.NewPCG(seed, 0))
	pcm := make([]int16, samples)
	for i := range pcm {
		pcm[i] = int16(random.IntN(8000) - 4000)
	}
	return pcm
}

func TestFind(t *testing.T) {
	spoken := noise(1, 20_000)
	holed := slices.Clone(spoken[3000:])
	clear(holed[2000:12_000])
	steady := tone.Sine(400, 16000, time.Second)
	for name, c := range map[string]struct {
		sound, part    []int16
		expected, want int
	}{
		"the start is missing":     {holed, spoken, 0, -3000},
		"the part starts later":    {spoken, spoken[7001:9000], 5000, 7001},
		"the sound is a scrap":     {spoken[4321:4721], spoken, -1000, -4321},
		"it is out of reach":       {spoken, spoken[9000:], 1000, 1000},
		"it is another sound":      {spoken, noise(2, 9000), 123, 123},
		"there is only silence":    {make([]int16, 9000), make([]int16, 500), -77, -77},
		"the part is empty":        {spoken, nil, 5, 5},
		"it is beyond the sound":   {spoken, spoken[:100], 90_000, 90_000},
		"a steady tone fits often": {steady, steady[:4000], 4010, 4000},
	} {
		if got := Find(c.sound, c.part, c.expected, 4000); got != c.want {
			t.Errorf("%s: found %d, want %d", name, got, c.want)
		}
	}
}

func TestLayFadesOnlyAtTheJoins(t *testing.T) {
	sound := slices.Repeat([]int16{100}, 8)
	Lay(sound, slices.Repeat([]int16{300}, 5), 2, 1)
	if want := []int16{100, 100, 200, 300, 300, 300, 200, 100}; !slices.Equal(sound, want) {
		t.Errorf("got %v, want %v", sound, want)
	}
}
