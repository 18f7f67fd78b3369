package message

import "encoding/json"

// Failure is the result of a request that has failed.
type Failure struct {
	Error Problem `json:"error"`
}

// CallResult answers a Call.
type CallResult struct {
	Session string `json:"session"`
}

// ExpelResult answers an Expel.
type ExpelResult struct {
	Removed []Participant `json:"removed"`
}

// IdentifyResult answers an Identify. User is empty for a token that does not hold.
type IdentifyResult struct {
	User string `json:"user"`
}

// LoadResult answers a Load.
type LoadResult struct {
	Value json.RawMessage `json:"value"`
}

// ContactsResult answers a ListContacts.
type ContactsResult struct {
	Contacts []Contact `json:"contacts"`
}

// ActivityResult answers a SearchActivity.
type ActivityResult struct {
	Entries []Entry `json:"entries"`
}

// TakeResult answers an OfferTake, and the upload of a take.
type TakeResult struct {
	// Wanted asks for the upload.
	Wanted bool `json:"wanted"`
	// Delayed says that the take is, or will be, delayed speech.
	Delayed bool `json:"delayed"`
}
