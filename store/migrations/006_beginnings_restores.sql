-- A user, a group and a membership each have a beginning, before which the activity log is closed to them.
-- The beginning is both a time and the log's latest entry: entries are stored late, and share milliseconds.
-- Those that exist already begin at 0, so that they keep what they could read.
ALTER TABLE users ADD COLUMN after_entry INTEGER NOT NULL DEFAULT 0;
ALTER TABLE groups ADD COLUMN created INTEGER NOT NULL DEFAULT 0;
ALTER TABLE groups ADD COLUMN after_entry INTEGER NOT NULL DEFAULT 0;
ALTER TABLE members ADD COLUMN created INTEGER NOT NULL DEFAULT 0;
ALTER TABLE members ADD COLUMN after_entry INTEGER NOT NULL DEFAULT 0;

-- The names of deleted groups. Any other name has no earlier group's entries, so its group begins at time 0.
CREATE TABLE former_groups (
	name TEXT PRIMARY KEY
) STRICT;

-- The members of closed incidents, who get their beginning back if the incident is opened again.
CREATE TABLE former_members (
	group_name  TEXT NOT NULL,
	user_name   TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	created     INTEGER NOT NULL,
	after_entry INTEGER NOT NULL,
	PRIMARY KEY (group_name, user_name)
) STRICT;
CREATE INDEX former_members_by_user ON former_members (user_name);

-- For incidents that are closed already, only the history says who took part.
INSERT OR IGNORE INTO former_members
SELECT i.group_name, u.name, 0, 0
FROM calls c
JOIN incidents i ON i.group_name = c.group_name AND i.closed NOT NULL
JOIN stays s ON s.call_id = c.id
JOIN users u ON u.name = s.participant;

INSERT OR IGNORE INTO former_members
SELECT i.group_name, u.name, 0, 0
FROM audit a
JOIN incidents i ON i.group_name = a.group_name AND i.closed NOT NULL
JOIN audit_subjects s ON s.audit_id = a.id AND s.alias != ''
JOIN users u ON u.name = s.user_name;

-- Where a restore made the events' ids jump. No event is missing between the two.
CREATE TABLE restores (
	last_event INTEGER NOT NULL,
	next_event INTEGER NOT NULL
) STRICT;

-- The time by which old records are deleted, which does not follow a jump of the system's clock at once.
CREATE TABLE clock (
	id      INTEGER PRIMARY KEY CHECK (id = 1),
	trusted INTEGER NOT NULL,
	jump    INTEGER NOT NULL, -- how far the system's clock has jumped from it; 0 if they agree
	doubted INTEGER NOT NULL -- how long the server has run since the jump
) STRICT;

-- The limits on recordings with which a server last ran.
CREATE TABLE retention (
	id    INTEGER PRIMARY KEY CHECK (id = 1),
	age   INTEGER NOT NULL,
	bytes INTEGER NOT NULL
) STRICT;
