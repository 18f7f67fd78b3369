ALTER TABLE groups ADD COLUMN record INTEGER NOT NULL DEFAULT 0;

-- A name that is used again must not inherit what its last holder could replay.
ALTER TABLE users ADD COLUMN created INTEGER NOT NULL DEFAULT 0;

CREATE TABLE peers (
	domain    TEXT PRIMARY KEY,
	address   TEXT NOT NULL,
	transport TEXT NOT NULL
) STRICT;

CREATE TABLE preferences (
	user_name TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	key       TEXT NOT NULL,
	value     TEXT NOT NULL, -- JSON
	PRIMARY KEY (user_name, key)
) STRICT;

CREATE TABLE activity (
	id         INTEGER PRIMARY KEY AUTOINCREMENT,
	kind       TEXT NOT NULL, -- burst, text or emergency
	time       INTEGER NOT NULL,
	ended      INTEGER NOT NULL,
	call_id    TEXT NOT NULL,
	group_name TEXT NOT NULL,
	who        TEXT NOT NULL, -- a user's name or an alias
	name       TEXT NOT NULL,
	recipient  TEXT NOT NULL, -- of a text to one user
	restricted INTEGER NOT NULL, -- to the group's dispatchers
	body       TEXT NOT NULL
) STRICT;
CREATE INDEX activity_by_group ON activity (group_name, id);
CREATE INDEX activity_by_who ON activity (who, id);
CREATE INDEX activity_by_time ON activity (time);

CREATE TABLE recordings (
	activity_id INTEGER PRIMARY KEY REFERENCES activity ON DELETE CASCADE,
	time        INTEGER NOT NULL,
	size        INTEGER NOT NULL,
	audio       BLOB NOT NULL -- the talker's packets, as tape.go writes them
) STRICT;
CREATE INDEX recordings_by_age ON recordings (activity_id, time, size);

CREATE INDEX audit_subjects_by_alias ON audit_subjects (user_name) WHERE alias != '';

CREATE TABLE emergencies (
	id              INTEGER PRIMARY KEY AUTOINCREMENT,
	group_name      TEXT NOT NULL,
	user_name       TEXT NOT NULL,
	raised          INTEGER NOT NULL,
	latitude        REAL NOT NULL DEFAULT 0,
	longitude       REAL NOT NULL DEFAULT 0,
	accuracy        REAL NOT NULL DEFAULT 0,
	located         INTEGER, -- NULL if there is no position
	acknowledged_by TEXT NOT NULL DEFAULT '',
	cleared         INTEGER
) STRICT;
CREATE UNIQUE INDEX emergencies_open ON emergencies (group_name, user_name) WHERE cleared IS NULL;
