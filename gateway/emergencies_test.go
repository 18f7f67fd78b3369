package gateway_test

import (
	"testing"

	"github.com/talkburst/talkburst/internal/servertest"
)

func TestABadPositionNeitherStopsNorMovesAnEmergency(t *testing.T) {
	s := servertest.Start(t)
	ws := s.Browser(t, "unit-1").Connect(t)
	ws.Ask(t, `"type":"emergency","group":"fleet","position":{"latitude":52,"longitude":13}`).Succeeds(t)
	for _, position := range []string{
		`{}`, `{"lat":48,"lon":11}`, `{"latitude":48}`, `{"latitude":48,"longitude":null}`,
		`{"latitude":"48","longitude":"11"}`, `{"latitude":91,"longitude":11}`, `"48,11"`, `[48,11]`,
	} {
		ws.Ask(t, `"type":"position","position":%s`, position).Fails(t, "bad-request", "latitude and longitude")
		ws.Ask(t, `"type":"emergency","group":"fleet","position":%s`, position).Succeeds(t)
		active, err := s.Store().Emergencies(t.Context())
		servertest.Must(t, err)
		at := active[0].Position
		servertest.Equal(t, "the place after "+position, []float64{at.Latitude, at.Longitude}, []float64{52, 13})
	}
	ws.Ask(t, `"type":"position","position":{"latitude":0,"longitude":0}`).Succeeds(t)
}
