package pocserver

import (
	"mime"
	"slices"
)

// filter returns the content that may go on to invitees.
func (p ContentPolicy) filter(c Content) (Content, error) {
	allowed := slices.DeleteFunc(slices.Clone(c.Parts), func(part Part) bool {
		mediaType, _, _ := mime.ParseMediaType(part.Type) // a type that cannot be read is in no list
		return !slices.Contains(p.Types, mediaType)
	})
	if len(allowed) < len(c.Parts) && !p.Strip {
		return Content{}, ErrContentType
	}
	size := 0
	for _, part := range allowed {
		size += len(part.Body)
	}
	if size > p.MaxSize {
		if !p.Strip {
			return Content{}, ErrContentSize
		}
		allowed = nil
	}
	c.Parts = allowed
	if p.StripSubject {
		c.Subject = ""
	}
	if p.StripInfo {
		c.AlertInfo = ""
		c.CallInfo = ""
	}
	return c, nil
}
