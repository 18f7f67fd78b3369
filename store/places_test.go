package store

import (
	"reflect"
	"testing"
	"time"
)

func TestPlacesOutlastARestart(t *testing.T) {
	s := fleet(t)
	kept := Place{User: "desk", Group: "fleet", SubGroup: []string{"ann", "bob"}, Role: "dispatcher", Anonymous: true, Seen: time.Now().Add(time.Second).Truncate(time.Millisecond)}
	forgotten := Place{User: "desk", Group: "fleet", Role: "dispatcher", Seen: kept.Seen}
	j := s.Journal(Retention{})
	for _, p := range []Place{kept, forgotten, {User: "cy", Group: "fleet", Seen: kept.Seen}} {
		j.KeepPlace(p)
	}
	j.ForgetPlace(forgotten)
	j.Close()
	must(t, s.Close())

	places, err := journal(t, open(t, s.dir), Retention{}).Places()
	if must(t, err); !reflect.DeepEqual(places, []Place{kept}) {
		t.Errorf("got %+v", places)
	}
}
