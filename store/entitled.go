package store

import (
	"database/sql"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

// entitled is the condition for the entries, a, that a user may see, and so replay and export.
// It needs the table aliases, of the user's alias in each call.
const entitled = `(` + inDispatchedGroup + ` OR ` + sinceUserBegan + ` AND (
	a.kind = 'text' AND (:user IN (a.who, a.recipient) OR ` + sentToMember + `)
	OR a.kind = 'burst' AND (` + spoken + ` OR NOT a.restricted AND ` + inAudience + `)))`

// aliases is that table.
const aliases = `aliases AS MATERIALIZED (
	SELECT call_id, alias FROM audit_subjects JOIN audit ON id = audit_id WHERE user_name = :user AND alias != '')`

// forListener narrows entitled to the bursts of others that were for the user to hear.
// Delayed speech in a dispatch call is for all of the group's dispatchers, as another may have taken over since.
const forListener = `a.kind = 'burst' AND NOT ` + spoken + ` AND (
	(NOT a.restricted OR ` + inDispatchedGroup + `) AND ` + inAudience + `
	OR a.received NOT NULL AND ` + inDispatchedGroup + ` AND (SELECT kind FROM calls WHERE id = a.call_id) = 'dispatch'
		AND NOT ` + expelledAtReceipt + `)`

// A dispatcher sees all of a group's log, but not that of an earlier group with the same name.
const inDispatchedGroup = `a.group_name IN (SELECT value FROM json_each(:dispatched))
	AND EXISTS (SELECT 1 FROM groups g WHERE g.name = a.group_name AND a.ended >= g.created AND a.id > g.after_entry)`

const sinceUserBegan = `a.ended >= (SELECT created FROM users WHERE name = :user)
	AND a.id > (SELECT after_entry FROM users WHERE name = :user)`

const sinceMembershipBegan = `EXISTS (SELECT 1 FROM members m WHERE m.group_name = a.group_name AND m.user_name = :user
	AND a.ended >= m.created AND a.id > m.after_entry)`

const sentToMember = `NOT a.restricted AND a.group_name IN (SELECT value FROM json_each(:groups)) AND ` + sinceMembershipBegan

// ownNames are what the user went by in the entry's call.
const ownNames = `(SELECT :user UNION ALL SELECT alias FROM aliases WHERE aliases.call_id = a.call_id)`

const spoken = `EXISTS (SELECT 1 FROM stays s WHERE s.call_id = a.call_id AND s.participant IN ` + ownNames + ` AND s.participant = a.who)`

// inAudience says that a burst reached the user, or would have. It leaves out the rule of who hears whom.
const inAudience = `((` + presentAtEnd + ` OR ` + missedOutOfContact + `) AND (a.received IS NULL OR ` + allowedAtReceipt + `))`

// A burst was heard if it reached the user to its end.
// Delayed speech that was spoken after its call had ended is for those who were there in the call's last second.
const presentAtEnd = `EXISTS (SELECT 1 FROM stays s WHERE s.call_id = a.call_id AND s.participant IN ` + ownNames + `
	AND s.joined <= a.ended AND (ifnull(s.departed >= a.ended, TRUE)
		OR a.received NOT NULL AND s.departed >= (SELECT ended - 1000 FROM calls WHERE id = a.call_id)))`

// Delayed speech does not reach a user who was expelled before it arrived, or who is no longer in the group.
const allowedAtReceipt = `(a.group_name = '' OR ` + sinceMembershipBegan + `) AND NOT ` + expelledAtReceipt

const expelledAtReceipt = `ifnull((
	SELECT s.cause = '` + string(pocserver.CauseExpelled) + `' AND s.departed <= a.received FROM stays s
	WHERE s.call_id = a.call_id AND s.participant IN ` + ownNames + ` AND s.joined <= a.received ORDER BY s.rowid DESC LIMIT 1), FALSE)`

// A burst was missed if the user's last stay before its end was ended by lost contact.
// The user must have been in the group, if the call has one, ever since.
const missedOutOfContact = `EXISTS (SELECT 1 FROM stays s WHERE s.call_id = a.call_id AND s.participant IN ` + ownNames + `
	AND s.cause = '` + string(pocserver.CauseLostContact) + `' AND s.departed <= a.ended
	AND s.departed >= (SELECT created FROM users WHERE name = :user)
	AND (a.group_name = '' OR s.departed >= (SELECT created FROM members m WHERE m.group_name = a.group_name AND m.user_name = :user))
	AND NOT EXISTS (SELECT 1 FROM stays later WHERE later.call_id = a.call_id AND later.participant IN ` + ownNames + `
		AND later.rowid > s.rowid AND later.joined <= a.ended))`

// beginning is the point in the activity log at which a user, a group or a membership was made.
type beginning struct {
	created    int64 // Unix milliseconds
	afterEntry int64
}

func beginningNow(tx *sql.Tx) (beginning, error) {
	b := beginning{created: time.Now().UnixMilli()}
	err := tx.QueryRow(`SELECT ifnull(max(id), 0) FROM activity`).Scan(&b.afterEntry)
	return b, err
}

// correctBeginnings brings back those that a wrong clock put in the future, where they would hide every new entry.
// It leaves alone a user who has no afterEntry, as only the time keeps them from an earlier user's messages.
func correctBeginnings(tx *sql.Tx, now time.Time) error {
	for _, statement := range []string{
		`UPDATE users SET created = ? WHERE created > ? AND after_entry > 0`,
		`UPDATE groups SET created = ? WHERE created > ?`,
		`UPDATE members SET created = ? WHERE created > ?`,
	} {
		if _, err := tx.Exec(statement, now.UnixMilli(), now.Add(clockTolerance).UnixMilli()); err != nil {
			return err
		}
	}
	return nil
}

// memberBeginnings returns those of a group's members, and of the members that it had when it was closed as an incident.
func memberBeginnings(tx *sql.Tx, group string) (map[string]beginning, error) {
	all := make(map[string]beginning)
	var user string
	var b beginning
	err := each(tx, []any{&user, &b.created, &b.afterEntry}, func() { all[user] = b },
		`SELECT user_name, created, after_entry FROM former_members WHERE group_name = ?1
		UNION ALL SELECT user_name, created, after_entry FROM members WHERE group_name = ?1`, group)
	return all, err
}
