package message

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/talkburst/talkburst/pocserver"
)

// Request is one message from a page.
type Request struct {
	// ID, unless it is 0, asks for a result.
	ID int
	// Body is a value of one of the types in frompage.go. It is nil if Err is set.
	Body any
	// Err says why the message could not be read.
	Err error
}

// envelope is what every message from a page has.
type envelope struct {
	Type string `json:"type"`
	ID   int    `json:"id"`
}

// everyField is a struct with the envelope's fields and those of every message from a page.
// A field's name has one type throughout the protocol, so a wrong type is refused in whichever message it comes.
var everyField = func() reflect.Type {
	fields := reflect.VisibleFields(reflect.TypeFor[envelope]())
	for _, body := range fromPage {
		for _, field := range reflect.VisibleFields(reflect.TypeOf(body)) {
			known := slices.ContainsFunc(fields, func(f reflect.StructField) bool { return f.Name == field.Name && f.Type == field.Type })
			if !known && !field.Anonymous {
				fields = append(fields, field)
			}
		}
	}
	return reflect.StructOf(fields) // it panics if two messages give one name different types
}()

// Decode reads a message from a page.
func Decode(data []byte) Request {
	all := reflect.New(everyField)
	err := json.Unmarshal(data, all.Interface())
	messageType := all.Elem().FieldByName("Type").String()
	id := int(all.Elem().FieldByName("ID").Int()) // a wrong field elsewhere leaves it readable
	if err != nil {
		return Request{ID: id, Err: BadRequest("A message must be a JSON object with fields of the right types: %v.", err)}
	}
	zero, known := fromPage[messageType]
	if !known {
		return Request{ID: id, Err: UnknownType(messageType)}
	}
	body := reflect.New(reflect.TypeOf(zero))
	_ = json.Unmarshal(data, body.Interface()) // these fields have just been read
	return Request{ID: id, Body: body.Elem().Interface()}
}

// BadRequest returns the refusal of a message that makes no sense.
func BadRequest(format string, args ...any) error {
	return &pocserver.Error{Code: "bad-request", Text: fmt.Sprintf(format, args...)}
}

// UnknownType returns the refusal of a type of message.
func UnknownType(messageType string) error {
	return BadRequest("There is no message of type %.40q.", messageType)
}

// ToPage is a message that the server sends: one of the types in topage.go.
type ToPage interface {
	// messageType is the value of the message's field "type".
	messageType() string
}

// Encode returns a message as JSON.
func Encode(m ToPage) []byte {
	return join(struct {
		Type string `json:"type"`
	}{m.messageType()}, m)
}

// Number returns an encoded message with the field seq added.
func Number(encoded []byte, seq int) []byte {
	numbered := append(make([]byte, 0, len(encoded)+16), encoded[:len(encoded)-1]...)
	numbered = strconv.AppendInt(append(numbered, `,"seq":`...), int64(seq), 10)
	return append(numbered, '}')
}

// EncodeResult returns the result of the request with an id. body is one of the types in results.go, or nil.
func EncodeResult(id int, body any) []byte {
	return join(envelope{Type: "result", ID: id}, body)
}

// join returns one JSON object with the fields of two structs. The second may be nil.
func join(first, second any) []byte {
	head, tail := marshal(first), marshal(second)
	if string(tail) == "{}" || string(tail) == "null" {
		return head
	}
	return slices.Concat(head[:len(head)-1], []byte(","), tail[1:])
}

func marshal(value any) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err) // only plain values go in
	}
	return text
}
