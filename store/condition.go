package store

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// compile checks a spec against the table, and returns it as a driver's condition.
// It carries each Not down to the leaves, so that every leaf is negated at most once.
func (v *view) compile(n *node, negated bool) (driver.Cond, error) {
	if n.brokenLimit != "" {
		return driver.Cond{}, limitf("%s", n.brokenLimit)
	}
	negated = negated != n.negated
	if n.op != driver.And && n.op != driver.Or {
		cond, err := v.compileLeaf(n)
		if err == nil && negated {
			cond = v.negate(cond)
		}
		return cond, err
	}
	conds := make([]driver.Cond, len(n.parts))
	for i, part := range n.parts {
		var err error
		if conds[i], err = v.compile(part, negated); err != nil {
			return driver.Cond{}, err
		}
	}
	if negated {
		return group(opposite(n.op), conds), nil
	}
	return group(n.op, conds), nil
}

func (v *view) compileLeaf(n *node) (driver.Cond, error) {
	column, err := v.resolve(n.term)
	if err != nil {
		return driver.Cond{}, err
	}
	if n.op == opHasPrefix || n.op == driver.HasSuffix || n.op == driver.Contains {
		return v.compileMatch(column, n.op, n.values[0])
	}
	if isFoldMatch(n.op) {
		return v.compileFoldMatch(column, n.op, n.values[0])
	}
	for _, operand := range n.values {
		if e := checkOperand(&v.Columns[column], operand); e != nil {
			return driver.Cond{}, e
		}
	}
	switch {
	case n.op == driver.In:
		return v.oneOfExactly(column, slices.Clone(n.values)), nil
	case n.op == driver.IsNull:
		return isNull(column), nil
	case len(n.values) == 0:
		other, err := v.resolve(n.other)
		if err == nil && v.Columns[other].Kind != v.Columns[column].Kind {
			return driver.Cond{}, fieldError(ErrInvalid, &v.Columns[column], otherForm(v.Columns[other].Field))
		}
		return driver.Cond{Op: n.op, Column: column, Other: other}, err
	case n.op == driver.Eq:
		return v.equalsExactly(column, n.values[0]), nil
	case !n.values[0].Present():
		return anyOf(), nil
	}
	return compare(column, n.op, n.values[0]), nil
}

func errForeignField(t *table) error { return invalidf("a field does not belong to %s", t.Entity) }

// checkPattern checks it as any text: it is a part, not a value of the field.
func checkPattern(column *driver.Column, pattern value.Value) *Error {
	return checkOperand(&driver.Column{Field: column.Field, Kind: value.KindString}, pattern)
}

func (t *table) compileMatch(column int, op driver.Op, pattern value.Value) (driver.Cond, error) {
	if e := checkPattern(&t.Columns[column], pattern); e != nil {
		return driver.Cond{}, e
	}
	if pattern.Text() == "" {
		return driver.Cond{Op: driver.IsNotNull, Column: column}, nil
	}
	if op != opHasPrefix {
		return compare(column, op, pattern), nil
	}
	return startsWith(column, pattern), nil
}

func startsWith(column int, prefix value.Value) driver.Cond {
	from := compare(column, driver.Ge, prefix)
	if end, ok := prefixEnd(prefix.Text()); ok {
		return allOf(from, compare(column, driver.Lt, value.String(end)))
	}
	return from
}

// prefixEnd returns the least string above all that start with prefix, if any is.
func prefixEnd(prefix string) (string, bool) {
	for prefix != "" {
		last, size := utf8.DecodeLastRuneInString(prefix)
		prefix = prefix[:len(prefix)-size]
		for next := last + 1; next <= unicode.MaxRune; next++ {
			if utf8.ValidRune(next) {
				return prefix + string(next), true
			}
		}
	}
	return "", false
}

// negate returns the exact complement of a test, or of a flat group of tests. A test
// of NULL is false either way round, so the complement has to ask for NULL too.
func (t *table) negate(c driver.Cond) driver.Cond {
	if c.Op == driver.Or {
		conds := make([]driver.Cond, len(c.Conds))
		for i, test := range c.Conds {
			conds[i] = t.negate(test)
		}
		return allOf(conds...)
	}
	tests := c.Conds
	if c.Op != driver.And {
		tests = []driver.Cond{c}
	}
	var conds []driver.Cond
	var tested []int
	for _, test := range tests {
		if test.Op != driver.IsNull && test.Op != driver.IsNotNull {
			if tested = append(tested, test.Column); !test.Value.Present() && test.Values == nil {
				tested = append(tested, test.Other)
			}
		}
		test.Op = opposite(test.Op)
		conds = append(conds, test)
	}
	for _, column := range slices.Compact(tested) {
		if t.Columns[column].Nullable {
			conds = append(conds, isNull(column))
		}
	}
	return anyOf(conds...)
}

func opposite(op driver.Op) driver.Op {
	switch op {
	case driver.And:
		return driver.Or
	case driver.Or:
		return driver.And
	case driver.IsNull:
		return driver.IsNotNull
	case driver.IsNotNull:
		return driver.IsNull
	case driver.Eq:
		return driver.Ne
	case driver.Ne:
		return driver.Eq
	case driver.Lt:
		return driver.Ge
	case driver.Ge:
		return driver.Lt
	case driver.Le:
		return driver.Gt
	case driver.Gt:
		return driver.Le
	case driver.In:
		return driver.NotIn
	case driver.NotIn:
		return driver.In
	case driver.Contains:
		return driver.NotContains
	case driver.NotContains:
		return driver.Contains
	case driver.HasSuffix:
		return driver.NotHasSuffix
	case driver.NotHasSuffix:
		return driver.HasSuffix
	case driver.ContainsFold:
		return driver.NotContainsFold
	case driver.NotContainsFold:
		return driver.ContainsFold
	}
	return op
}

func allOf(conds ...driver.Cond) driver.Cond { return group(driver.And, conds) }

func anyOf(conds ...driver.Cond) driver.Cond { return group(driver.Or, conds) }

// group joins conditions with no needless nesting, which engines' parsers limit
// and their planners do not always see through.
func group(op driver.Op, conds []driver.Cond) driver.Cond {
	if slices.ContainsFunc(conds, func(c driver.Cond) bool { return c.Op == op }) {
		var flat []driver.Cond
		for _, c := range conds {
			if c.Op == op {
				flat = append(flat, c.Conds...)
			} else {
				flat = append(flat, c)
			}
		}
		conds = flat
	}
	if len(conds) == 1 {
		return conds[0]
	}
	return driver.Cond{Op: op, Conds: conds}
}

func compare(column int, op driver.Op, v value.Value) driver.Cond {
	return driver.Cond{Op: op, Column: column, Value: v}
}

func isNull(column int) driver.Cond { return driver.Cond{Op: driver.IsNull, Column: column} }

func equals(column int, v value.Value) driver.Cond {
	if !v.Present() {
		return isNull(column)
	}
	return compare(column, driver.Eq, v)
}

// matches requires each of the columns to hold its part of the tuple.
func matches(columns []int, tuple value.Row) driver.Cond {
	if len(columns) == 1 {
		return equals(columns[0], tuple[0])
	}
	conds := make([]driver.Cond, len(columns))
	for i, column := range columns {
		conds[i] = equals(column, tuple[i])
	}
	return allOf(conds...)
}

// oneOf requires the column to hold one of the values, which it sorts in place.
func oneOf(column int, values []value.Value) driver.Cond {
	slices.SortFunc(values, value.Compare)
	values = slices.Compact(values)
	switch {
	case len(values) == 0:
		return anyOf()
	case len(values) == 1:
		return equals(column, values[0])
	case !values[0].Present():
		return anyOf(isNull(column), oneOf(column, values[1:]))
	}
	return driver.Cond{Op: driver.In, Column: column, Values: values}
}
