package sqlcore

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// Capture is how an engine takes part in a move: triggers add the key of each written row
// to the [Log], in the writer's own transaction, or refuse the write.
type Capture struct {
	// Objects returns the log and the triggers, in the order to create them.
	Objects func(ctx context.Context, c *Conn, tables []Captured) ([]Object, error)

	// Installed selects the name of each object that exists, whether it is in force, and
	// the statement that drops it, in the order to drop them.
	Installed string

	// Trial fails without the privileges that the objects need, and TidyUp removes its traces.
	Trial  []string
	TidyUp string

	// Obstacles, if set, selects a table's name, or "" for all, and why it cannot be moved.
	Obstacles string

	// Triggers selects the table and the name of every trigger.
	Triggers string

	// Shut and Open, if set, are the fence. Otherwise the triggers read the role.
	Shut, Open string

	// Admit, if set, lets the rest of a transaction past the triggers.
	Admit string

	// Forget, if set, deletes the log's entries whose ids are in the JSON array that stands for its "?".
	Forget string

	// Age selects the whole microseconds since logged_at.
	Age string

	// LastKeys selects each table's name and its highest serial key so far, after FreshKeys has run.
	FreshKeys, LastKeys string

	// RaiseKey returns the statements for it, on an engine that is no [Sequencer].
	RaiseKey func(table string, last int64) []string

	Protection string
}

// Object is a table, a function or a trigger of a move.
type Object struct{ Name, Create string }

// Captured is a table as its triggers must spell it, which for an adopted one is not as the model does.
type Captured struct {
	Model string // its name in the model, and in the log
	Name  string
	Key   []KeyColumn
}

// KeyColumn is a column of a [Captured] table's key.
type KeyColumn struct {
	Name    string
	Kind    value.Kind
	Value   string // the template of the {column} as isostore would have made it
	Instant bool   // it is an adopted column of times that have a zone
}

// Of returns the Value of the column, which is spelled so.
func (c KeyColumn) Of(spelled string) string {
	return strings.ReplaceAll(c.Value, inplace.Stored, spelled)
}

// Log is the table of changes. It has the columns id, table_name, kind and logged_at, and then [LogKeys].
const Log = moving.Prefix + "_log"

// LogKeys returns the log's columns for a key of that length.
func LogKeys(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = "key" + strconv.Itoa(i+1)
	}
	return names
}

// LongestKey returns how many [LogKeys] the log has.
func LongestKey(tables []Captured) (n int) {
	for _, table := range tables {
		n = max(n, len(table.Key))
	}
	return n
}

// ObjectName names a table's trigger within every engine's limit, whatever the table is called.
func ObjectName(table, event string) string {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(table))
	return fmt.Sprintf("%s_%x_%s", moving.Prefix, hash.Sum64(), strings.ToLower(event))
}

// KeyTerms returns what spell makes of each column of the key.
func (t Captured) KeyTerms(spell func(KeyColumn) string) string {
	terms := make([]string, len(t.Key))
	for i, column := range t.Key {
		terms[i] = spell(column)
	}
	return strings.Join(terms, ", ")
}

// LogInsert starts the statement that logs a row of the table: its Model, a kind and its key follow.
func (t Captured) LogInsert(log string) string {
	return fmt.Sprintf("INSERT INTO %s (table_name, kind, %s) ", log, strings.Join(LogKeys(len(t.Key)), ", "))
}

// Parts of the triggers that read the role.
var (
	RoleSource  = fmt.Sprintf("FROM %s WHERE version = %d", moving.Ledger, moving.Entry)
	FencedRoles = fmt.Sprintf("('%s', '%s', '%s', '%s', '%s')", moving.Filling, moving.Standby, moving.Fenced, moving.Opening, moving.Retired)
)

// blameNewTrigger has a statement prepared again if it misses a table that only a move's
// trigger names. MariaDB may say so of one that it prepared as the trigger came (MDEV-26048).
func (c *Conn) blameNewTrigger(err error) error {
	fault := c.driver.diagnose(err).Fault
	for _, table := range []string{moving.Ledger, Log} {
		if text := string(c.statement.Text); fault.Code == driver.NoSchema && text != "" &&
			strings.HasSuffix(fault.Detail, "."+table+"' doesn't exist") && !strings.Contains(text, table) {
			c.cache.empty()
			return blamedError{err, driver.Fault{Code: driver.Refused, Detail: fault.Detail, Transient: true}}
		}
	}
	return err
}

// site is a [moving.Site] of triggers.
type site struct {
	session
	Capture
}

// MoveSite implements [moving.Host].
func (s session) MoveSite() moving.Site { return &site{s, s.driver.dialect.Capture()} }

// captured returns the schema's tables, in its order.
func (s *site) captured(ctx context.Context) (tables []Captured, _ error) {
	for _, model := range s.driver.config.Tables {
		layout, err := s.layoutFor(ctx, model)
		if err != nil {
			return nil, err
		}
		adopted, table := layout.Table(model.Name), Captured{Model: model.Name, Name: model.Name}
		if adopted != nil {
			table.Name = adopted.Name
		}
		for _, position := range model.Key {
			column := KeyColumn{Name: model.Columns[position].Name, Kind: model.Columns[position].Kind, Value: inplace.Stored}
			if rules := adopted.Column(column.Name); rules != nil {
				column.Name, column.Value, column.Instant = rules.Name, rules.Value, rules.Class == live.Instant
			}
			table.Key = append(table.Key, column)
		}
		tables = append(tables, table)
	}
	return tables, nil
}

func (s *site) layoutFor(ctx context.Context, table *driver.Table) (layout *inplace.Layout, err error) {
	if s.driver.learner.Own() {
		return layout, nil
	}
	err = s.with(ctx, func(c *Conn) (err error) {
		layout, err = s.driver.learner.For(ctx, catalog{c}, table)
		return err
	})
	return layout, err
}

// aboutTables runs a query whose rows start with the name of a table. It keeps those about the
// schema's tables, under the model's names, and those that have no name.
func (s *site) aboutTables(ctx context.Context, sql string) ([][]string, error) {
	tables, err := s.captured(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := s.texts(ctx, sql)
	return slices.DeleteFunc(rows, func(row []string) bool {
		i := slices.IndexFunc(tables, func(t Captured) bool { return t.Name == row[0] })
		if i >= 0 {
			row[0] = tables[i].Model
		}
		return i < 0 && row[0] != ""
	}), err
}

func (s *site) texts(ctx context.Context, sql string) (rows [][]string, err error) {
	if sql == "" {
		return nil, nil
	}
	err = s.with(ctx, func(c *Conn) (err error) {
		rows, err = c.Texts(ctx, sql)
		return err
	})
	return rows, err
}

func (s *site) run(ctx context.Context, statements ...string) error {
	for _, statement := range statements {
		if statement == "" {
			continue
		}
		if err := s.with(ctx, func(c *Conn) error { return c.Run(ctx, statement) }); err != nil {
			return err
		}
	}
	return nil
}

// lockPatience is how long DDL waits for its lock, while the service queues behind it.
const lockPatience = time.Second

// converge runs the statements that due returns. If one waits too long it lets the
// service go on for as long, and asks again.
func (s *site) converge(ctx context.Context, due func() ([]string, error)) error {
	statements, err := due()
	for len(statements) > 0 && err == nil {
		limited, cancel := context.WithTimeout(ctx, lockPatience)
		err = s.run(limited, statements[0])
		late := limited.Err() != nil
		cancel()
		if statements = statements[1:]; err != nil && (late || s.driver.diagnose(err).AlreadyDone) {
			if err = moving.Sleep(ctx, lockPatience); err == nil {
				statements, err = due()
			}
		}
	}
	return err
}

func (s *site) Probe(ctx context.Context) (obstacles []string, _ error) {
	rows, err := s.aboutTables(ctx, s.Obstacles)
	for _, row := range rows {
		if row[0] == "" {
			obstacles = append(obstacles, row[1])
		} else {
			obstacles = append(obstacles, "the table "+row[0]+" "+row[1])
		}
	}
	if err != nil || obstacles != nil {
		return obstacles, err
	}
	if err = s.run(ctx, s.Trial...); err != nil && s.driver.diagnose(err).Code != driver.Conflict && ctx.Err() == nil {
		// The statements hold no row, so neither can the server's answer.
		obstacles, err = []string{"it does not let this user create a table with a trigger: " + err.Error()}, nil
	}
	if tidying := s.run(context.WithoutCancel(ctx), s.TidyUp); obstacles == nil {
		err = errors.Join(err, tidying)
	}
	return obstacles, err
}

func (s *site) Triggers(ctx context.Context) (names []string, _ error) {
	rows, err := s.aboutTables(ctx, s.Capture.Triggers)
	for _, row := range rows {
		if !strings.HasPrefix(row[1], moving.Prefix) {
			names = append(names, row[0]+"."+row[1])
		}
	}
	slices.Sort(names)
	return names, err
}

// absent returns the objects that are not in force, and the statements that would create them.
func (s *site) absent(ctx context.Context) (names, statements []string, _ error) {
	installed, err := s.texts(ctx, s.Installed)
	if err != nil {
		return nil, nil, err
	}
	tables, err := s.captured(ctx)
	if err != nil {
		return nil, nil, err
	}
	var objects []Object
	err = s.with(ctx, func(c *Conn) (err error) {
		objects, err = s.Objects(ctx, c, tables)
		return err
	})
	for _, object := range objects {
		if i := slices.IndexFunc(installed, func(row []string) bool { return row[0] == object.Name }); i >= 0 {
			if installed[i][1] == "1" {
				continue
			}
			statements = append(statements, installed[i][2])
		}
		names, statements = append(names, object.Name), append(statements, object.Create)
	}
	return names, statements, err
}

func (s *site) Install(ctx context.Context) error {
	return s.converge(ctx, func() ([]string, error) {
		_, statements, err := s.absent(ctx)
		return statements, err
	})
}

func (s *site) Missing(ctx context.Context) (string, error) {
	names, _, err := s.absent(ctx)
	if len(names) == 0 {
		return "", err
	}
	return names[0], err
}

func (s *site) Remove(ctx context.Context) error {
	return s.converge(ctx, func() (statements []string, _ error) {
		installed, err := s.texts(ctx, s.Installed)
		for _, row := range installed {
			statements = append(statements, row[2])
		}
		return statements, err
	})
}

func (s *site) Gate(ctx context.Context, open bool) error {
	if open {
		return s.run(ctx, s.Open)
	}
	return s.run(ctx, s.Shut)
}

func (*site) Hide(context.Context, bool) (bool, error) { return false, nil }
func (*site) Hidden(context.Context) (string, error)   { return "", nil }
func (*site) Now(context.Context) (time.Time, error)   { return time.Time{}, nil }
func (s *site) Protection() string                     { return s.Capture.Protection }

func (s *site) Admit(ctx context.Context) error { return s.run(ctx, s.Capture.Admit) }

func (s *site) LastKeys(ctx context.Context) (map[string]int64, error) {
	keys := map[string]int64{}
	if !slices.ContainsFunc(s.driver.config.Tables, func(t *driver.Table) bool { return t.SerialKey() >= 0 }) {
		return keys, nil
	}
	if err := s.run(ctx, s.FreshKeys); err != nil {
		return nil, err
	}
	rows, err := s.aboutTables(ctx, s.Capture.LastKeys)
	for _, row := range rows {
		keys[row[0]], _ = strconv.ParseInt(row[1], 10, 64) // NULL is none yet.
	}
	return keys, err
}

func (s *site) RaiseKey(ctx context.Context, table *driver.Table, last int64) error {
	return s.with(ctx, func(c *Conn) error {
		if _, err := c.meet(ctx, table); err != nil {
			return err
		}
		if s.Capture.RaiseKey == nil {
			return c.advance(ctx, table, table.SerialKey(), value.Int(last))
		}
		for _, statement := range s.Capture.RaiseKey(c.statement.RealName(table), last) {
			if err := c.Run(ctx, statement); err != nil {
				return err
			}
		}
		return nil
	})
}
