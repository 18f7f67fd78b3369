package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"time"

	"github.com/talkburst/talkburst/pocserver"
)

const (
	// receiptLife is how long a message waits for a reader, and its sender can see who has it.
	receiptLife = 7 * 24 * time.Hour
	// maxMissed limits the messages that one returning page is given. The log has the rest.
	maxMissed = 100
	// maxNamed limits each list of names in Receipts.
	maxNamed = 10
)

// Receipts says which of a message's readers are known to have it.
type Receipts struct {
	Readers, Received int
	// Have and Lack are the display names of the first few readers who have the message, and who lack it.
	Have, Lack []string
}

// writeText stores a message, with a receipt for each reader that says it has not arrived yet.
func writeText(tx *sql.Tx, t pocserver.Text) error {
	entry := Entry{Kind: KindText, Time: t.Time, Group: t.Group, Who: t.From.ID, Name: t.From.Name, To: t.To, Text: t.Body}
	id, err := writeEntry(tx, entry, t.Restricted)
	if err != nil {
		return err
	}
	readers, err := json.Marshal(t.Readers)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`INSERT OR IGNORE INTO receipts (text_id, user_name, activity_id)
		SELECT ?, name, ? FROM users WHERE name IN (SELECT value FROM json_each(?)) AND created <= ?`,
		t.ID, id, string(readers), t.Time.UnixMilli())
	return err
}

// KeepReceipt queues the receipt by which a message, named by its ID, has reached a user.
// The sender sees the receipt only if shown is true.
func (j *Journal) KeepReceipt(text, user string, shown bool) {
	j.add(maxMinorBacklog, write{kind: "receipt", apply: func(tx *sql.Tx) error {
		_, err := tx.Exec(`UPDATE receipts SET shown = ?1, serial = 1 + ifnull((SELECT max(serial) FROM receipts WHERE serial NOT NULL), 0)
			WHERE text_id = ?2 AND user_name = ?3 AND (serial IS NULL OR ?1 AND NOT shown)`, shown, text, user)
		return err
	}})
}

// LastReceipt returns a number that changes when a sender may see a new receipt. MoreEvents says when to ask again.
func (s *Store) LastReceipt(ctx context.Context) (serial int64, err error) {
	err = s.readers.QueryRowContext(ctx,
		`SELECT ifnull((SELECT serial FROM receipts WHERE serial NOT NULL AND shown ORDER BY serial DESC LIMIT 1), 0)`).Scan(&serial)
	return serial, err
}

// MissedTexts returns, oldest first, the messages for a user that none of their
// devices has had. If after is not zero, it also returns every message for the user sent since then.
// The sender's identity in each message has no Address.
func (s *Store) MissedTexts(ctx context.Context, user string, after time.Time) (texts []pocserver.Text, err error) {
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var t pocserver.Text
		columns := []any{&t.ID, instant{&t.Time}, &t.From.ID, &t.From.Name, &t.Group, &t.To, &t.Restricted, &t.Body}
		return each(tx, columns, func() { texts = append(texts, t) },
			`SELECT text_id, time, who, name, group_name, recipient, restricted, body FROM receipts r JOIN activity a ON id = activity_id
			WHERE r.user_name = :user AND (serial IS NULL OR :again AND time > :after)
			AND `+sinceUserBegan+` AND (a.group_name = '' OR `+sinceMembershipBegan+`) ORDER BY id DESC LIMIT :limit`,
			sql.Named("user", user), sql.Named("again", !after.IsZero()),
			sql.Named("after", after.UnixMilli()), sql.Named("limit", maxMissed))
	})
	slices.Reverse(texts)
	return texts, err
}

// Receipts picks the recent messages of one sender from the entries, and returns their receipts by the entry's ID.
func (s *Store) Receipts(ctx context.Context, sender string, entries []Entry) (map[int64]Receipts, error) {
	var own []int64
	for _, e := range entries {
		if e.Kind == KindText && e.Who == sender {
			own = append(own, e.ID)
		}
	}
	if len(own) == 0 {
		return nil, nil
	}
	ids, err := json.Marshal(own)
	if err != nil {
		return nil, err
	}
	all := make(map[int64]Receipts)
	err = transact(ctx, s.readers, func(tx *sql.Tx) error {
		var id int64
		var name string
		var shown bool
		return each(tx, []any{&id, &name, &shown}, func() { all[id] = all[id].with(name, shown) },
			`SELECT activity_id, iif(u.display_name = '', u.name, u.display_name), shown
			FROM receipts JOIN users u ON u.name = user_name JOIN activity a ON a.id = activity_id
			WHERE activity_id IN (SELECT value FROM json_each(:ids)) AND (:operator OR `+sinceUserBegan+`) ORDER BY activity_id, u.name`,
			sql.Named("ids", string(ids)), sql.Named("operator", pocserver.IsOperator(sender)), sql.Named("user", sender))
	})
	return all, err
}

// with returns the receipts with one more reader counted.
func (r Receipts) with(reader string, received bool) Receipts {
	r.Readers++
	names := &r.Lack
	if received {
		r.Received++
		names = &r.Have
	}
	if len(*names) < maxNamed {
		*names = append(*names, reader)
	}
	return r
}

func forgetReceipts(tx *sql.Tx) error {
	now, err := deletionTime(tx)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`DELETE FROM receipts WHERE activity_id <= (SELECT id FROM activity WHERE time < ? ORDER BY time DESC LIMIT 1)`,
		now.Add(-receiptLife).UnixMilli())
	return err
}
