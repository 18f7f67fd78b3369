package talkburst_test

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/gateway/auth"
)

const confirmImport = "/admin/import/confirm"

func (b *browser) upload(t *testing.T, file string) response {
	t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", "roster.csv")
	must(t, err)
	_, err = io.WriteString(part, file)
	must(t, err, form.WriteField(auth.FormField, b.csrf), form.Close())
	res, err := b.client.Post(b.url+"/admin/import", form.FormDataContentType(), &body)
	must(t, err)
	defer res.Body.Close()
	page, err := io.ReadAll(res.Body)
	must(t, err)
	return response{res.Request.URL, res.StatusCode, res.Header, string(page)}
}

func TestAnAdminPreviewsAndConfirmsAnImport(t *testing.T) {
	s := start(t)
	admin, before := s.browser(t, "admin"), s.Store().Roster()
	// The notes take the file past the size of other forms.
	preview := admin.upload(t, "user;name;groups;notes\rVan-1;Zo\xeb;night;"+strings.Repeat("x", 1<<20))
	preview.is(t, http.StatusOK, "Add user van-1 (Zoë) as member")
	equal(t, "the store after a preview", s.Store().Roster(), before)
	fields := preview.form(t, confirmImport).Encode()
	s.browser(t, "unit-1").post(t, confirmImport, fields).is(t, http.StatusForbidden, "for administrators")
	admin.post(t, confirmImport, fields).leadsTo(t, "/admin/import")
	admin.get(t, "/admin/export").is(t, http.StatusOK, "van-1,Zoë,member,night\n")
	admin.post(t, confirmImport, fields).is(t, http.StatusUnprocessableEntity, "changed since the preview")
}

func TestAnExportImportsAsNoChange(t *testing.T) {
	s := start(t)
	admin, member := s.browser(t, "admin"), s.browser(t, "unit-1")
	for _, link := range []string{"admin/export", "admin/export/fleet", "admin/export/yard", "admin/export/crew", "admin/export/secure"} {
		admin.get(t, "/admin/import").is(t, http.StatusOK, link+`"`)
		admin.upload(t, admin.get(t, "/"+link).body).is(t, http.StatusOK, "nothing to change")
		member.get(t, "/"+link).is(t, http.StatusForbidden, "for administrators")
	}
	admin.get(t, "/admin/export/none").is(t, http.StatusNotFound, "no such group")
}

func TestARefusedImportChangesNothing(t *testing.T) {
	s := start(t)
	s.unchanged(t)
	admin := s.browser(t, "admin")
	admin.upload(t, "user\nvan-1\nvan 2").is(t, http.StatusUnprocessableEntity, `row 3: the user name "van 2"`)
	admin.upload(t, "user,role\nadmin,member").is(t, http.StatusUnprocessableEntity, "your own account")
	admin.upload(t, strings.Repeat("x", 4<<20)).is(t, http.StatusRequestEntityTooLarge, "too large")
	admin.post(t, "/admin/import", "").is(t, http.StatusUnprocessableEntity, "choose a file")
	admin.csrf = ""
	admin.upload(t, "user\nvan-1").is(t, http.StatusForbidden, "another site")
}
