package memory

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/exact"
	"github.com/isostore/isostore/store/value"
)

// groups returns a row for each group, in no particular order.
func (s session) groups(ctx context.Context, g *driver.Groups) ([]value.Row, error) {
	source, err := s.view(ctx, g.Table)
	if err != nil {
		return nil, err
	}
	var by []int
	for _, column := range g.Columns {
		if column.Func == driver.Key {
			by = append(by, column.Of)
		}
	}
	var members [][]value.Row
	var numbers memo
	numberOf := func(key value.Row) int64 {
		return numbers.at(key, func() value.Value {
			members = append(members, nil)
			return value.Int(len(members) - 1)
		}).Int()
	}
	if len(by) == 0 {
		numberOf(nil)
	}
	for row := range source.matching(&g.Where) {
		n := numberOf(row.Pick(by))
		members[n] = append(members[n], row)
	}
	groups := make([]value.Row, len(members))
	for n, rows := range members {
		groups[n] = make(value.Row, len(g.Columns))
		for i, column := range g.Columns {
			if groups[n][i], err = aggregate(column, g.Table.Columns[column.Of].Kind, rows); err != nil {
				return nil, err
			}
		}
	}
	return groups, nil
}

func aggregate(column driver.GroupColumn, kind value.Kind, rows []value.Row) (value.Value, error) {
	switch column.Func {
	case driver.Key:
		return rows[0][column.Of], nil
	case driver.Count:
		return value.Int(len(rows)), nil
	case driver.CountDistinct:
		return value.Int(len(slices.Compact(sorted(present(rows, column.Of))))), nil
	case driver.Min:
		return ofAny(present(rows, column.Of), func(values value.Row) value.Value { return slices.MinFunc(values, value.Compare) }), nil
	case driver.Max:
		return ofAny(present(rows, column.Of), func(values value.Row) value.Value { return slices.MaxFunc(values, value.Compare) }), nil
	case driver.Avg:
		return ofAny(present(rows, column.Of), average), nil
	case driver.Sum:
		result, _ := total(kind, present(rows, column.Of))
		return result, nil
	case driver.SumOverflows:
		_, overflows := total(kind, present(rows, column.Of))
		return value.Bool(overflows), nil
	}
	return value.Value{}, &refusalError{Code: driver.BadStatement, Detail: fmt.Sprintf("a group has the unknown aggregate %d", column.Func)}
}

// present returns the values of a column that are not NULL.
func present(rows []value.Row, column int) value.Row {
	values := make(value.Row, 0, len(rows))
	for _, row := range rows {
		if row[column].Present() {
			values = append(values, row[column])
		}
	}
	return values
}

func sorted(values value.Row) value.Row {
	slices.SortFunc(values, value.Compare)
	return values
}

// ofAny gives NULL if there are no values.
func ofAny(values value.Row, measure func(value.Row) value.Value) value.Value {
	if len(values) == 0 {
		return value.Value{}
	}
	return measure(values)
}

func total(kind value.Kind, values value.Row) (_ value.Value, overflows bool) {
	if kind == value.KindFloat {
		huge, rest := floatTotal(values)
		return limitFloat(float64(huge*hugeScale) + rest)
	}
	return limitExact(kind, exactTotal(values))
}

func average(values value.Row) value.Value {
	if n := float64(len(values)); values[0].Kind() == value.KindFloat {
		huge, rest := floatTotal(values)
		return value.Float(float64(huge/n*hugeScale) + rest/n)
	}
	return value.Decimal(exact.Mean(exactTotal(values), decimal.NewFromInt(int64(len(values)))))
}

func exactTotal(values value.Row) (total decimal.Decimal) {
	var pending int64 // integers wait here while they fit
	for _, v := range values {
		if next := pending + v.Int(); v.Kind() == value.KindInt && next > pending == (v.Int() > 0) {
			pending = next
		} else {
			total = total.Add(decimalOf(v))
		}
	}
	return total.Add(decimal.NewFromInt(pending))
}

const hugeScale = 1 << 62

// floatTotal adds huge values apart, and scaled down, so that no step overflows.
func floatTotal(values value.Row) (huge, rest float64) {
	for _, v := range values {
		if f := v.Float(); math.Abs(f) > 1e200 {
			huge += f / hugeScale
		} else {
			rest += f
		}
	}
	return huge, rest
}
