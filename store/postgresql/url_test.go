package postgresql

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseURL(t *testing.T) {
	for typed, want := range map[string]string{
		"postgres://ann:p@ss/w#1@db:5433/shop?sslmode=verify-full":              "ann p@ss/w#1 db 5433 shop verify-full",
		"postgresql://ann:it's@[::1]/shop?sslmode=disable&timezone=Asia/Tokyo":  "ann it's ::1 5432 shop disable",
		"postgres://ann:pw@/shop?host=/run/postgresql&port=5432":                "ann pw /run/postgresql 5432 shop disable",
		"postgres://ann:pw@%2Frun%2Fpostgresql:5432/shop":                       "ann pw /run/postgresql 5432 shop disable",
		"user=ann password='a b' host=db port=5432 dbname=shop sslmode=require": "ann a b db 5432 shop require",
	} {
		c, err := parseURL(typed)
		if got := strings.TrimSpace(fmt.Sprintln(c.User, c.Password, c.Host, c.Port, c.Database, c.SSLMode)); err != nil || got != want || len(c.Runtime) != 1 {
			t.Errorf("%s: got %q and %v, %v; want %q", typed, got, c.Runtime, err, want)
		}
	}
}

func TestParseURLNamesTheCause(t *testing.T) {
	for typed, want := range map[string]string{
		"postgres://ann:secret@db:port/shop":        "malformed",
		"postgres:ann:secret@db/shop":               "needs //",
		"postgres://ann:secret@db/shop?sslmode=yes": "sslmode",
		"host=db password=top secret dbname=shop":   "single quotes",
	} {
		if _, err := parseURL(typed); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q and no password", typed, err, want)
		}
	}
}
