CREATE TABLE api_keys (
	name    TEXT PRIMARY KEY,
	hash    BLOB NOT NULL UNIQUE, -- SHA-256 of the key
	scopes  TEXT NOT NULL, -- this and the other lists are words with spaces between
	origins TEXT NOT NULL,
	created INTEGER NOT NULL
) STRICT;

-- The rest of a token that an API key has minted.
CREATE TABLE grants (
	hash        BLOB PRIMARY KEY REFERENCES tokens ON DELETE CASCADE,
	key_name    TEXT NOT NULL REFERENCES api_keys ON DELETE CASCADE,
	group_names TEXT, -- NULL is all of the user's
	rights      TEXT NOT NULL,
	issued      INTEGER NOT NULL
) STRICT;
CREATE INDEX grants_by_key ON grants (key_name);

CREATE TABLE incidents (
	id         TEXT PRIMARY KEY, -- the CAD system's
	group_name TEXT NOT NULL UNIQUE,
	title      TEXT NOT NULL,
	anonymous  INTEGER NOT NULL, -- whether its units may be
	opened     INTEGER NOT NULL,
	closed     INTEGER
) STRICT;

-- The event feed, and so the webhooks' outbox.
CREATE TABLE events (
	id         INTEGER PRIMARY KEY AUTOINCREMENT,
	type       TEXT NOT NULL,
	time       INTEGER NOT NULL,
	group_name TEXT NOT NULL,
	incident   TEXT NOT NULL,
	detail     TEXT NOT NULL -- JSON
) STRICT;

CREATE TABLE webhooks (
	id        TEXT PRIMARY KEY,
	url       TEXT NOT NULL,
	secret    TEXT NOT NULL,
	types     TEXT NOT NULL, -- empty is all
	created   INTEGER NOT NULL,
	delivered INTEGER NOT NULL -- the last event that it is done with
) STRICT;

CREATE TABLE deliveries (
	id         INTEGER PRIMARY KEY AUTOINCREMENT,
	webhook_id TEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
	event_id   INTEGER NOT NULL,
	time       INTEGER NOT NULL,
	status     INTEGER NOT NULL, -- 0 if there was no response
	error      TEXT NOT NULL
) STRICT;
CREATE INDEX deliveries_by_webhook ON deliveries (webhook_id, id);

-- Responses kept for idempotency keys.
CREATE TABLE responses (
	key     BLOB PRIMARY KEY,
	request BLOB NOT NULL, -- a hash
	time    INTEGER NOT NULL,
	status  INTEGER NOT NULL DEFAULT 0, -- while the request is under way
	body    BLOB
) STRICT;
CREATE INDEX responses_by_age ON responses (time);
