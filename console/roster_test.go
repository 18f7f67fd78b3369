package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/internal/servertest"
)

const confirmImport = "/admin/import/confirm"

func TestAnAdminPreviewsAndConfirmsAnImport(t *testing.T) {
	s := servertest.Start(t)
	admin, before := s.Browser(t, "admin"), s.Store().Roster()
	// The notes take the file past the size of other forms.
	preview := admin.Upload(t, "user;name;groups;notes\rVan-1;Zo\xeb;night;"+strings.Repeat("x", 1<<20))
	preview.Is(t, http.StatusOK, "Add user van-1 (Zoë) as member")
	servertest.Equal(t, "the store after a preview", s.Store().Roster(), before)
	fields := preview.Form(t, confirmImport).Encode()
	s.Browser(t, "unit-1").Post(t, confirmImport, fields).Is(t, http.StatusForbidden, "for administrators")
	admin.Post(t, confirmImport, fields).LeadsTo(t, "/admin/import")
	admin.Get(t, "/admin/export").Is(t, http.StatusOK, "van-1,Zoë,member,night\n")
	admin.Post(t, confirmImport, fields).Is(t, http.StatusUnprocessableEntity, "changed since the preview")
}

func TestAnExportImportsAsNoChange(t *testing.T) {
	s := servertest.Start(t)
	admin, member := s.Browser(t, "admin"), s.Browser(t, "unit-1")
	for _, link := range []string{"admin/export", "admin/export/fleet", "admin/export/yard", "admin/export/crew", "admin/export/secure"} {
		admin.Get(t, "/admin/import").Is(t, http.StatusOK, link+`"`)
		admin.Upload(t, admin.Get(t, "/"+link).Body).Is(t, http.StatusOK, "nothing to change")
		member.Get(t, "/"+link).Is(t, http.StatusForbidden, "for administrators")
	}
	admin.Get(t, "/admin/export/none").Is(t, http.StatusNotFound, "no such group")
}

func TestARefusedImportChangesNothing(t *testing.T) {
	s := servertest.Start(t)
	s.Unchanged(t)
	admin := s.Browser(t, "admin")
	admin.Upload(t, "user\nvan-1\nvan 2").Is(t, http.StatusUnprocessableEntity, `row 3: the user name "van 2"`)
	admin.Upload(t, "user,role\nadmin,member").Is(t, http.StatusUnprocessableEntity, "your own account")
	admin.Upload(t, strings.Repeat("x", 4<<20)).Is(t, http.StatusRequestEntityTooLarge, "too large")
	admin.Post(t, "/admin/import", "").Is(t, http.StatusUnprocessableEntity, "choose a file")
	admin.CSRF = ""
	admin.Upload(t, "user\nvan-1").Is(t, http.StatusForbidden, "another site")
}
