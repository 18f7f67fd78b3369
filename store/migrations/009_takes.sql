-- What the rules of delayed speech must know of a call after it has ended.
ALTER TABLE calls ADD COLUMN recorded INTEGER NOT NULL DEFAULT 0;
ALTER TABLE calls ADD COLUMN upstream INTEGER NOT NULL DEFAULT 0;
ALTER TABLE calls ADD COLUMN announcement INTEGER NOT NULL DEFAULT 0;
ALTER TABLE stays ADD COLUMN dispatcher INTEGER NOT NULL DEFAULT 0; -- the active one, as last known

ALTER TABLE activity ADD COLUMN received INTEGER; -- of delayed speech, whose time is when it was spoken
ALTER TABLE activity ADD COLUMN completed INTEGER NOT NULL DEFAULT 0; -- by a copy
CREATE INDEX activity_by_receipt ON activity (received) WHERE received NOT NULL;
CREATE INDEX activity_by_talker ON activity (call_id, who, time);

-- The latest time at which the first sound can have been spoken. NULL if that is not known.
ALTER TABLE recordings ADD COLUMN origin INTEGER;

-- The copies of a burst from its talker's page. Their bytes count in the size of its recording, and they go when that goes.
CREATE TABLE copies (
	activity_id INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
	started     INTEGER NOT NULL, -- as the page gave it
	position    INTEGER NOT NULL, -- of its first sample among those of the live sound; negative if it starts first
	audio       BLOB NOT NULL, -- as in recordings
	PRIMARY KEY (activity_id, started)
) STRICT;
