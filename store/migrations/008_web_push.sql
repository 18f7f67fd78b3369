-- Web Push is on while this table has its one row.
CREATE TABLE push_settings (
	id          INTEGER PRIMARY KEY CHECK (id = 1),
	contact     TEXT NOT NULL,
	public_key  TEXT NOT NULL,
	private_key TEXT NOT NULL
) STRICT;

-- A subscription ends with its sign-in, and with the keys that it was made for.
CREATE TABLE push_subscriptions (
	id          INTEGER PRIMARY KEY,
	settings_id INTEGER NOT NULL REFERENCES push_settings ON DELETE CASCADE,
	sign_in     BLOB NOT NULL UNIQUE REFERENCES tokens ON DELETE CASCADE,
	endpoint    TEXT NOT NULL UNIQUE,
	p256dh      TEXT NOT NULL,
	auth        TEXT NOT NULL,
	page        TEXT NOT NULL -- what a click opens, named from the start page
) STRICT;

CREATE TABLE push_failures (
	id        INTEGER PRIMARY KEY,
	time      INTEGER NOT NULL,
	user_name TEXT NOT NULL,
	service   TEXT NOT NULL,
	cause     TEXT NOT NULL,
	count     INTEGER NOT NULL
) STRICT;
