package entities

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

func isTimeStamp(c *driver.Column) bool { return c.Created || c.Updated }

// times writes a row whose times are not set, as a new one and then over itself.
func times(ctx context.Context, t *subject) {
	a := t.fresh()
	stamped := t.entity.ColumnsWhere(isTimeStamp)
	for _, write := range []func(context.Context, *dynamic.Aggregate) error{t.repo.Create, t.repo.Update, t.repo.Save} {
		for _, column := range stamped {
			a.Row[column] = value.Optional(!t.entity.Columns[column].Nullable, value.Time(time.Time{}))
		}
		t.OK(write(ctx, a))
		for _, column := range stamped {
			t.True(t.entity.Columns[column].Field+" has the clock's time", a.Row[column] == value.Time(dynamic.Now()))
		}
		t.holds(ctx, "after a write", a)
	}
}

// keyless returns m with a serial key that is yet to be assigned, if the domain allows that.
func (t twoWays[M, K]) keyless(m *M) *M {
	serial, record := t.entity.SerialKey(), t.mapping.Encode(m)
	if serial < 0 || t.entity.Columns[serial].Valid != nil || !t.mapping.StampNeverFails {
		return m
	}
	record.Row[serial] = value.Int(0)
	t.OK(t.mapping.Stamp(m, record.Row))
	return m
}

// adoptStamps gives want what a hand-written insert had to fill in, as got has it.
func (t *subject) adoptStamps(want, got *dynamic.Aggregate) {
	for i := range t.entity.Columns {
		switch c := &t.entity.Columns[i]; {
		case c.Serial && want.Row[i] == value.Int(0):
			t.True(c.Field+" was assigned", got.Row[i].Int() > 0)
		case isTimeStamp(c) && dynamic.Unset(want.Row[i]):
			t.True(c.Field+" was set", !dynamic.Unset(got.Row[i]))
		default:
			continue
		}
		want.Row[i] = got.Row[i]
	}
}
