-- Times are Unix milliseconds and durations are milliseconds.

CREATE TABLE meta (
	key   TEXT PRIMARY KEY,
	value ANY NOT NULL
) STRICT;
-- The revision rises with every edit, so that a running server sees edits made by other processes.
INSERT INTO meta VALUES ('revision', 0), ('realm', 'poc.example');

CREATE TABLE users (
	name              TEXT PRIMARY KEY,
	display_name      TEXT NOT NULL,
	role              TEXT NOT NULL,
	tel               TEXT UNIQUE,
	keying            TEXT NOT NULL,
	resource_priority INTEGER NOT NULL,
	disabled          INTEGER NOT NULL,
	demo              INTEGER NOT NULL,
	password_hash     TEXT, -- argon2id, in the PHC string format
	sip_md5           TEXT, -- H(name:realm:secret), in hex
	sip_sha256        TEXT
) STRICT;

CREATE TABLE groups (
	name              TEXT PRIMARY KEY,
	display_name      TEXT NOT NULL,
	kind              TEXT NOT NULL,
	qoe               TEXT NOT NULL,
	fleet_hears_fleet INTEGER NOT NULL,
	standby_takeover  INTEGER NOT NULL,
	upstream          TEXT NOT NULL,
	-- The release policy. NULL is the server's setting.
	auto_release                 INTEGER,
	session_release              INTEGER,
	anyone_releases              INTEGER,
	max_length                   INTEGER,
	remaining_participants       INTEGER,
	release_when_speech_inactive INTEGER,
	inactivity                   INTEGER
) STRICT;

CREATE TABLE members (
	group_name  TEXT NOT NULL REFERENCES groups ON DELETE CASCADE,
	user_name   TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	dispatcher  INTEGER NOT NULL,
	anonymous   INTEGER NOT NULL,
	invite      INTEGER NOT NULL,
	expel       INTEGER NOT NULL,
	listen_only INTEGER NOT NULL,
	priority    INTEGER NOT NULL,
	PRIMARY KEY (group_name, user_name)
) STRICT;
CREATE INDEX members_by_user ON members (user_name);

CREATE TABLE tokens (
	hash      BLOB PRIMARY KEY, -- SHA-256 of the token
	purpose   TEXT NOT NULL,
	user_name TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	expires   INTEGER NOT NULL
) STRICT;
CREATE INDEX tokens_by_user ON tokens (user_name, purpose, expires);

-- History and the audit log outlive users and groups, so they only name them.
CREATE TABLE calls (
	id         TEXT PRIMARY KEY,
	kind       TEXT NOT NULL,
	scope      TEXT NOT NULL,
	group_name TEXT NOT NULL,
	originator TEXT NOT NULL,
	started    INTEGER NOT NULL,
	ended      INTEGER,
	cause      TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX calls_by_start ON calls (started);
CREATE INDEX calls_running ON calls (id) WHERE ended IS NULL;

CREATE TABLE stays (
	call_id     TEXT NOT NULL,
	participant TEXT NOT NULL, -- a user's name or an alias
	name        TEXT NOT NULL,
	joined      INTEGER NOT NULL,
	departed    INTEGER,
	cause       TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX stays_by_call ON stays (call_id, participant);

CREATE TABLE audit (
	id         INTEGER PRIMARY KEY AUTOINCREMENT,
	time       INTEGER NOT NULL,
	action     TEXT NOT NULL,
	call_id    TEXT NOT NULL,
	group_name TEXT NOT NULL,
	actor      TEXT NOT NULL,
	cause      TEXT NOT NULL
) STRICT;

CREATE TABLE audit_subjects (
	audit_id  INTEGER NOT NULL REFERENCES audit ON DELETE CASCADE,
	user_name TEXT NOT NULL,
	alias     TEXT NOT NULL
) STRICT;
CREATE INDEX audit_subjects_by_entry ON audit_subjects (audit_id);
