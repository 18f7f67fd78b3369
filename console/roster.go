package console

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/roster"
	"github.com/talkburst/talkburst/store"
)

// maxUpload has room for the file in base64, as a preview carries it to its confirmation.
const maxUpload = 2 * roster.MaxSize

var errStalePreview = store.InvalidError("the directory has changed since the preview; choose the file again")

func (s *site) importForm(f pages.Frame) templ.Component { return pages.Import(f, s.store.Roster()) }

func (s *site) importPage(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	render(w, r, http.StatusOK, s.importForm(frame(w, r)))
}

// applyFile imports a file, unless that would lock the administrator out.
func applyFile(e *store.Edit, data []byte, p auth.Principal) ([]string, error) {
	file, err := roster.Read(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	changes, err := file.Apply(e)
	if err != nil {
		return nil, err
	}
	after, err := e.Roster()
	if err == nil && after.Accounts[p.Name].Role != p.Role {
		err = errOwnAccount
	}
	return changes, err
}

func digest(changes []string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(changes, "\n"))))
}

func upload(r *http.Request) ([]byte, error) {
	file, _, err := r.FormFile("file")
	if err != nil {
		return nil, store.InvalidError("choose a file first")
	}
	defer file.Close()
	return io.ReadAll(file)
}

func (s *site) previewImport(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	var changes []string
	data, err := upload(r)
	if err == nil {
		changes, err = roster.Preview(r.Context(), s.store, func(e *store.Edit) ([]string, error) { return applyFile(e, data, p) })
	}
	f := frame(w, r)
	switch _, invalid := errors.AsType[store.InvalidError](err); {
	case invalid:
		f.Complaint = "Nothing was changed: " + err.Error() + "."
		render(w, r, http.StatusUnprocessableEntity, s.importForm(f))
	case err != nil:
		broken(w, r, err)
	default:
		file, _ := roster.Read(bytes.NewReader(data)) // it has just been read
		render(w, r, http.StatusOK, pages.ImportPreview(f, changes, file.Ignored, base64.RawURLEncoding.EncodeToString(data), digest(changes)))
	}
}

func (s *site) confirmImport(w http.ResponseWriter, r *http.Request, p auth.Principal) {
	s.edit(w, r, "admin/import", s.importForm, func(e *store.Edit, _ store.Roster) error {
		data, err := base64.RawURLEncoding.DecodeString(field(r, "file"))
		if err != nil {
			return store.InvalidError("the form is damaged; choose the file again")
		}
		changes, err := applyFile(e, data, p)
		if err == nil && digest(changes) != field(r, "changes") {
			return errStalePreview
		}
		return err
	})
}

func download(w http.ResponseWriter, name, mediaType string) {
	w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

func (s *site) exportRoster(w http.ResponseWriter, _ *http.Request, _ auth.Principal) {
	download(w, "roster.csv", "text/csv")
	// Without a byte order mark, Excel does not read it as UTF-8.
	_, _ = io.WriteString(w, "\ufeff")
	_ = roster.WriteCSV(w, s.store.Roster()) // the browser has gone
}

func (s *site) exportGroup(w http.ResponseWriter, r *http.Request, _ auth.Principal) {
	domain, err := roster.Domain(r.Context(), s.store)
	if err != nil {
		broken(w, r, err)
		return
	}
	var document bytes.Buffer
	if roster.WriteGroup(&document, s.store.Roster(), r.PathValue("name"), domain) != nil {
		fail(w, r, http.StatusNotFound, "There is no such group to export.")
		return
	}
	download(w, r.PathValue("name")+".xml", "application/xml")
	_, _ = document.WriteTo(w) // the browser has gone
}
