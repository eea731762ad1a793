package value

import "time"

// CivilDate has the fields of a civil.Date. Naming that type would make every program
// depend on its module.
type CivilDate = struct {
	Year  int
	Month time.Month
	Day   int
}

const notADate = "is not a date of the years 1 to 9999"

// Date returns d as a value. A day that the calendar lacks is invalid, and so is the zero date.
func Date[T ~CivilDate](d T) Value {
	date := CivilDate(d)
	midnight := time.Date(date.Year, date.Month, date.Day, 0, 0, 0, 0, time.UTC)
	if date.Year < 1 || date.Year > 9999 || civilDate(midnight) != date {
		return Invalid(notADate)
	}
	return Value{kind: KindDate, text: midnight.Format(time.DateOnly)}
}

// DateOf returns the date of t in its own zone, as drivers give a DATE. Any time but midnight is invalid.
func DateOf(t time.Time) Value {
	if hour, minute, second := t.Clock(); hour+minute+second+t.Nanosecond() > 0 {
		return Invalid("is not a date, since it has a time of day")
	}
	return Date(civilDate(t))
}

// Date returns a date value.
func (v Value) Date() CivilDate {
	midnight, err := time.Parse(time.DateOnly, v.text)
	if err != nil {
		return CivilDate{}
	}
	return civilDate(midnight)
}

func civilDate(t time.Time) (d CivilDate) {
	d.Year, d.Month, d.Day = t.Date()
	return d
}

func parseDate(text string) Value {
	if midnight, err := time.Parse(time.DateOnly, text); err != nil || midnight.Year() < 1 {
		return Invalid(notADate)
	}
	return Value{kind: KindDate, text: text}
}
