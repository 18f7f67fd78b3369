package api

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
)

const (
	maxJSON  = 1 << 20
	maxSound = 16 << 20
)

// jargon is the part of the validator's messages that tells a caller nothing.
var jargon = regexp.MustCompile(`doesn't match schema[^:]*: `)

// validate checks a request against the document, and returns its body, which can still be read from it.
func validate(w http.ResponseWriter, r *http.Request, route *routers.Route) ([]byte, error) {
	wanted := route.Operation.RequestBody
	// A sound's type is told by its bytes, as tools disagree on the name.
	isSound := wanted != nil && wanted.Value.Content.Get("audio/wav") != nil
	isJSON := wanted != nil && !isSound
	if isJSON && wanted.Value.Content.Get(r.Header.Get("Content-Type")) == nil {
		return nil, refusal("content-type", "Send a JSON body, with Content-Type: application/json.")
	}
	limit := int64(maxJSON)
	if isSound {
		limit = maxSound
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, refusal("content-size", "The body is over the limit of %d MiB.", limit>>20)
	}
	if err != nil {
		return nil, badRequest("The body could not be read to its end.")
	}

	params := make(map[string]string)
	for _, p := range route.PathItem.Parameters {
		params[p.Value.Name] = r.PathValue(p.Value.Name)
	}
	options := &openapi3filter.Options{
		ExcludeRequestBody: isSound, SkipSettingDefaults: true, AuthenticationFunc: openapi3filter.NoopAuthenticationFunc,
	}
	options.WithCustomSchemaErrorFunc(func(e *openapi3.SchemaError) string {
		return strings.TrimSpace(strings.Join(e.JSONPointer(), ".") + " " + e.Reason)
	})
	r.Body = io.NopCloser(bytes.NewReader(body))
	input := &openapi3filter.RequestValidationInput{Request: r, PathParams: params, Route: route, Options: options}
	if err := openapi3filter.ValidateRequest(r.Context(), input); err != nil {
		return nil, badRequest(fmt.Sprintf("%.500s", jargon.ReplaceAllString(err.Error(), "")))
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return body, nil
}
