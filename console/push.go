package console

import (
	"net/http"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/internal/service"
)

func (s *site) pushPage(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	status, err := s.push.Status(r.Context(), actor)
	if err != nil {
		broken(w, r, err)
		return
	}
	render(w, r, http.StatusOK, pages.Push(frame(w, r), status, status.Contact))
}

func (s *site) savePush(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	status, err := s.push.Status(r.Context(), actor)
	if err != nil {
		broken(w, r, err)
		return
	}
	contact := field(r, "contact")
	if checked(r, "remove") {
		err = s.push.TurnOff(r.Context(), actor)
	} else {
		err = s.push.TurnOn(r.Context(), actor, contact)
	}
	finishEdit(w, r, err, "admin/notifications", func(f pages.Frame) templ.Component { return pages.Push(f, status, contact) })
}
