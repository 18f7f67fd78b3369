package console

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"net/http"

	"github.com/a-h/templ"

	"github.com/talkburst/talkburst/console/internal/pages"
	"github.com/talkburst/talkburst/internal/roster"
	"github.com/talkburst/talkburst/internal/service"
	"github.com/talkburst/talkburst/store"
)

// maxUpload has room for the file in base64, as a preview carries it to its confirmation.
const maxUpload = 2 * roster.MaxSize

var errStalePreview = store.InvalidError("the directory has changed since the preview; choose the file again")

func (s *site) importForm(f pages.Frame) templ.Component { return pages.Import(f, s.store.Roster()) }

func (s *site) importPage(w http.ResponseWriter, r *http.Request, _ service.Actor) {
	render(w, r, http.StatusOK, s.importForm(frame(w, r)))
}

func uploadedFile(r *http.Request) ([]byte, error) {
	file, _, err := r.FormFile("file")
	if err != nil {
		return nil, store.InvalidError("choose a file first")
	}
	defer file.Close()
	return io.ReadAll(file)
}

func (s *site) previewImport(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	page, err := s.previewPage(r, actor)
	if err != nil {
		refuseEdit(w, r, err, s.importForm)
		return
	}
	render(w, r, http.StatusOK, page(frame(w, r)))
}

func (s *site) previewPage(r *http.Request, actor service.Actor) (formPage, error) {
	data, err := uploadedFile(r)
	if err != nil {
		return nil, err
	}
	file, err := roster.Read(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	changes, err := s.directory.PreviewImport(r.Context(), actor, file)
	if err != nil {
		return nil, err
	}
	return func(f pages.Frame) templ.Component {
		return pages.ImportPreview(f, changes, file.Ignored, base64.RawURLEncoding.EncodeToString(data), service.ImportVersion(changes))
	}, nil
}

func (s *site) confirmImport(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	finishEdit(w, r, s.importPreviewed(r, actor), "admin/import", s.importForm)
}

// importPreviewed imports the file that a preview carries, if it would still make the changes that were shown.
func (s *site) importPreviewed(r *http.Request, actor service.Actor) error {
	data, err := base64.RawURLEncoding.DecodeString(field(r, "file"))
	if err != nil {
		return store.InvalidError("the form is damaged; choose the file again")
	}
	file, err := roster.Read(bytes.NewReader(data))
	if err != nil {
		return err
	}
	version := field(r, "changes")
	if version == "" {
		return errStalePreview
	}
	_, err = s.directory.Import(r.Context(), actor, file, version)
	if errors.Is(err, service.ErrStale) {
		return errStalePreview
	}
	return err
}

func download(w http.ResponseWriter, name, mediaType string) {
	w.Header().Set("Content-Type", mediaType+"; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

func (s *site) exportRoster(w http.ResponseWriter, _ *http.Request, _ service.Actor) {
	download(w, "roster.csv", "text/csv")
	// Without a byte order mark, Excel does not read it as UTF-8.
	_, _ = io.WriteString(w, "\ufeff")
	_ = roster.WriteCSV(w, s.store.Roster()) // the browser has gone
}

func (s *site) exportGroup(w http.ResponseWriter, r *http.Request, actor service.Actor) {
	var document bytes.Buffer
	err := s.directory.ExportGroup(r.Context(), actor, &document, r.PathValue("name"))
	if isBadInput(err) {
		fail(w, r, http.StatusNotFound, "There is no such group to export.")
		return
	}
	if err != nil {
		broken(w, r, err)
		return
	}
	download(w, r.PathValue("name")+".xml", "application/xml")
	_, _ = document.WriteTo(w) // the browser has gone
}
