-- The calls that a user's pages enter by themselves, after a gap or a restart.
CREATE TABLE places (
	user_name  TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	group_name TEXT NOT NULL REFERENCES groups ON DELETE CASCADE,
	sub_group  TEXT NOT NULL, -- users' names with spaces between; empty for the entire group
	role       TEXT NOT NULL, -- member, dispatcher or standby
	anonymous  INTEGER NOT NULL,
	seen       INTEGER NOT NULL,
	PRIMARY KEY (user_name, group_name, sub_group)
) STRICT;
CREATE INDEX places_by_group ON places (group_name);

-- One row for each reader of a message.
CREATE TABLE receipts (
	text_id     TEXT NOT NULL,
	user_name   TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	activity_id INTEGER NOT NULL REFERENCES activity ON DELETE CASCADE,
	serial      INTEGER, -- counts receipts as they come; NULL until a device has the message
	shown       INTEGER NOT NULL DEFAULT 0, -- whether the sender may know
	PRIMARY KEY (user_name, text_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX receipts_by_entry ON receipts (activity_id);
CREATE INDEX receipts_by_serial ON receipts (serial) WHERE serial NOT NULL;

-- Use extends a sign-in by password or link. One through a provider ends on time, so that the provider is asked again.
ALTER TABLE tokens ADD COLUMN extensible INTEGER NOT NULL DEFAULT 0;
UPDATE tokens SET extensible = 1 WHERE purpose = 'signed-in' AND user_name NOT IN (SELECT user_name FROM identities);
