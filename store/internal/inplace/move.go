package inplace

import (
	"context"
	sqldriver "database/sql/driver"
	"maps"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// AsOwn returns a cell of SQLite's as isostore would have stored it, or NULL if that is not known.
// It serves the triggers of a move, which other programs fire, and which so cannot call [ReadFunction].
func (l *Learner) AsOwn(table *driver.Table, column *driver.Column, cell sqldriver.Value) sqldriver.Value {
	c := l.Known().Table(table.Name).Column(column.Name)
	if c == nil || column.Kind == value.KindBytes {
		return cell
	}
	inSeconds := column.Kind == value.KindTime && c.Affinity() == live.Int
	if own, ok := (Reader{l.zone}).read(kinds.Of(column.Kind).Name, inSeconds, cell); ok {
		return own
	}
	return nil
}

// Alias gives each table's rules also to one whose name has the prefix, as the fence of a
// move on Spanner renames it. The catalogue shows the tables without.
func (l *Learner) Alias(ctx context.Context, catalog live.Catalog, prefix string) error {
	plain := &Learner{backend: l.backend, tables: l.tables, zone: l.zone}
	if err := plain.learn(ctx, catalog); err != nil {
		return err
	}
	aliases := map[string]*Table{}
	for _, model := range l.tables {
		if t := plain.Known().Table(model.Name); t != nil {
			alias, renamed := *t, *t.Table
			alias.Table, renamed.Name = &renamed, prefix+renamed.Name
			aliases[prefix+model.Name] = &alias
		}
	}
	if len(aliases) > 0 {
		l.aliases.Store(&aliases)
		l.forget()
	}
	return nil
}

func (l *Learner) addAliases(layout *Layout) {
	if aliases := l.aliases.Load(); aliases != nil {
		all := maps.Clone(*aliases)
		maps.Copy(all, layout.tables)
		layout.tables = all
	}
}
