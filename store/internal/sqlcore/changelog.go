package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"strconv"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

func (s *site) Changes(ctx context.Context, after moving.Position, limit int) (batch moving.Batch, err error) {
	tables, err := s.captured(ctx)
	if err != nil {
		return batch, err
	}
	keys := strings.Join(LogKeys(LongestKey(tables)), ", ")
	err = s.with(ctx, func(c *Conn) error {
		batch = moving.Batch{End: after}
		c.statement.Write("SELECT id, table_name, kind, " + keys + " FROM " + Log + " WHERE id > ")
		c.statement.Param(after.ID)
		c.statement.Write(" ORDER BY id LIMIT ")
		c.statement.Param(int64(limit))
		_, err := c.query(ctx, func(cells []sqldriver.Value) {
			id := c.driver.traits.decode(value.KindInt, cells[0])
			batch.Entries, batch.End.ID = append(batch.Entries, id), id.Int()
			table := c.driver.tables[c.driver.traits.decode(value.KindString, cells[1]).Text()]
			if table == nil {
				return
			}
			change := moving.Change{Table: table.Name, Kind: moving.Kind(c.driver.traits.decode(value.KindInt, cells[2]).Int())}
			for i, column := range table.Key {
				change.Key = append(change.Key, s.loggedValue(table, &table.Columns[column], cells[3+i]))
			}
			batch.Changes = append(batch.Changes, change)
		})
		return err
	})
	batch.More = len(batch.Entries) == limit
	return batch, err
}

// loggedValue reads a part of a key. SQLite's log holds it as its table does, and the others' as text.
func (s *site) loggedValue(table *driver.Table, column *driver.Column, cell sqldriver.Value) value.Value {
	if !s.driver.traits.Networked {
		return s.driver.traits.decode(column.Kind, s.driver.learner.AsOwn(table, column, cell))
	}
	bytes, _ := cell.([]byte)
	switch text, kind := string(bytes), kinds.Of(column.Kind); {
	case kind.Form == kinds.Bool:
		return value.Bool(text != "0" && text != "false")
	case kind.Form == kinds.Time && len(text) > len(time.DateOnly) && strings.ContainsAny(text[len(time.DateOnly):], "+-"),
		kind.Form == kinds.Int, kind.Form == kinds.Float:
		return kind.Parse(text)
	case kind.Form == kinds.Time:
		return decodeText(column.Kind, strings.Replace(text, "T", " ", 1))
	default:
		return decodeText(column.Kind, text)
	}
}

func (s *site) Forget(ctx context.Context, batch moving.Batch) error {
	if len(batch.Entries) == 0 {
		return nil
	}
	// By their ids and not by a range, in which others may have committed since.
	if before, after, ok := strings.Cut(s.Capture.Forget, "?"); ok {
		ids := make([]string, len(batch.Entries))
		for i, id := range batch.Entries {
			ids[i] = strconv.FormatInt(id.Int(), 10)
		}
		return s.with(ctx, func(c *Conn) error {
			c.statement.Write(before)
			c.statement.Param("[" + strings.Join(ids, ",") + "]")
			c.statement.Write(after)
			_, err := c.affect(ctx)
			return err
		})
	}
	log := &driver.Table{Name: Log, Key: []int{0}, Columns: []driver.Column{{Name: "id", Kind: value.KindInt}}}
	_, err := s.Delete(ctx, log, driver.Cond{Op: driver.In, Values: batch.Entries})
	return err
}

func (s *site) Backlog(ctx context.Context, _ moving.Position) (int64, time.Duration, error) {
	rows, err := s.texts(ctx, "SELECT count(*), max("+s.Age+") FROM "+Log)
	if err != nil {
		return 0, 0, err
	}
	count, err := strconv.ParseInt(rows[0][0], 10, 64)
	age, _ := strconv.ParseInt(rows[0][1], 10, 64) // NULL is no lag.
	return count, time.Duration(max(age, 0)) * time.Microsecond, err
}
