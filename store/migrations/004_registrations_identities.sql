-- What a user's handsets have registered and published, as JSON, so that a restart does not lose them.
CREATE TABLE registrations (
	user_name TEXT PRIMARY KEY REFERENCES users ON DELETE CASCADE,
	state     TEXT NOT NULL
) STRICT;

-- Who a user is at an OpenID provider. A name there may change hands; a subject may not.
CREATE TABLE identities (
	issuer    TEXT NOT NULL,
	subject   TEXT NOT NULL,
	user_name TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
	PRIMARY KEY (issuer, subject),
	UNIQUE (user_name, issuer)
) STRICT;
