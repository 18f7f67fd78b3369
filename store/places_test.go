package store

import (
	"reflect"
	"testing"
	"time"
)

func TestPlacesOutlastARestart(t *testing.T) {
	s := fleet(t)
	seen := time.Now().Add(time.Second).Truncate(time.Millisecond)
	kept := Place{User: "desk", Group: "fleet", SubGroup: []string{"ann", "bob"}, Role: "dispatcher", Anonymous: true, Seen: seen}
	forgotten := Place{User: "desk", Group: "fleet", Role: "dispatcher", Seen: seen}
	j := s.Journal(Retention{})
	for _, p := range []Place{kept, forgotten, {User: "cy", Group: "fleet", Seen: seen}} {
		j.KeepPlace(p)
	}
	j.ForgetPlace(forgotten)
	j.Close()
	must(t, s.Close())

	places, err := journal(t, open(t, s.dir), Retention{}).Places()
	must(t, err)
	if !reflect.DeepEqual(places, []Place{kept}) {
		t.Errorf("got %+v", places)
	}
}
