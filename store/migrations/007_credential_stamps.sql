-- A user's stamp changes whenever a credential of theirs is deleted, by whatever statement or process.
-- So after an edit, the server checks only the connections of users whose stamp is new.
-- It is random, so that a new user never has the stamp of a deleted user with the same name.
ALTER TABLE users ADD COLUMN credential_stamp TEXT NOT NULL DEFAULT '';

CREATE TRIGGER stamp_new_user AFTER INSERT ON users BEGIN
	UPDATE users SET credential_stamp = hex(randomblob(8)) WHERE name = new.name;
END;

CREATE TRIGGER stamp_deleted_token AFTER DELETE ON tokens BEGIN
	UPDATE users SET credential_stamp = hex(randomblob(8)) WHERE name = old.user_name;
END;

-- Revoking an API key deletes its grants, and leaves their tokens.
CREATE TRIGGER stamp_deleted_grant AFTER DELETE ON grants BEGIN
	UPDATE users SET credential_stamp = hex(randomblob(8)) WHERE name = (SELECT user_name FROM tokens WHERE hash = old.hash);
END;
