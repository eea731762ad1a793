package entity

import "github.com/isostore/isostore/store/value"

// readStamps marks the times that the store sets, and the key that the database assigns.
func (l *loader) readStamps(e *Entity) {
	for _, f := range e.Fields {
		f.Created, f.Updated, f.Serial = f.tag.has("created"), f.tag.has("updated"), f.tag.has("serial")
		if problem := stampProblem(e, f); problem != "" {
			l.refusef(f.pos, "%s: %s", f.label, problem)
		}
	}
}

func stampProblem(e *Entity, f *Field) string {
	switch timed := f.Created || f.Updated; {
	case timed && f.Kind != value.KindTime:
		return "`created` and `updated` need a time; use time.Time"
	case f.Created && f.Updated:
		return "one time cannot be both `created` and `updated`; use two fields"
	case timed && (f.Key || f.tag.has("ref", "deleted")):
		return "the store sets a `created` or `updated` time, so it cannot be a key, a ref or `deleted`; use another field"
	case !f.Serial:
		return ""
	case !f.Key:
		return "`serial` assigns keys only; add `key`, or set the field yourself"
	case f.Kind != value.KindInt:
		return "a `serial` key is an integer; use int64, or `auto` for a string or a UUID"
	case f.Auto:
		return "the process fills an `auto` key, and the database a `serial` one; keep one of the two"
	case f.tag.has("ref"):
		return "a `serial` key would refer to nothing; remove `serial`"
	case len(e.KeyFields()) > 1:
		return "a `serial` key is the whole key; remove `key` from the other fields, or use `auto`"
	}
	return ""
}
