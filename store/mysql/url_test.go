package mysql

import (
	"strings"
	"testing"
)

func TestParseURL(t *testing.T) {
	for typed, want := range map[string]string{
		"mysql://ann:p@ss/w@db/shop":                  "ann p@ss/w tcp db:3306 shop",
		"mariadb://ann@[::1]:3307/my%20shop":          "ann  tcp [::1]:3307 my shop",
		"mysql://ann:pw@/shop?socket=/run/my.sock":    "ann pw unix /run/my.sock shop",
		"ann:p@ss@tcp(db)/shop?clientFoundRows=0":     "ann p@ss tcp db:3306 shop",
		"ann@unix(/run/my.sock)/shop?parseTime=false": "ann  unix /run/my.sock shop",
	} {
		c, err := parseURL(typed)
		if err != nil {
			t.Errorf("%s: %v", typed, err)
		} else if got := strings.Join([]string{c.User, c.Passwd, c.Net, c.Addr, c.DBName}, " "); got != want || !c.ClientFoundRows || !c.ParseTime {
			t.Errorf("%s: got %q, found rows %v, times %v; want %q", typed, got, c.ClientFoundRows, c.ParseTime, want)
		}
	}
	if c, err := parseURL("mysql://db.example/shop?tls=true"); err != nil || c.TLS == nil || c.TLS.ServerName != "db.example" {
		t.Errorf("TLS did not pass through: %+v, %v", c, err)
	}
}

func TestParseURLNamesTheCause(t *testing.T) {
	for typed, want := range map[string]string{
		"mysql://ann:secret@db":                "names no database",
		"mysql://ann:secret@db:port/shop":      "malformed",
		"mysql://ann:secret@::1/shop":          "brackets",
		"mysql://ann:secret@db/shop?timeout=x": "parameter",
		"ann:secret@tcp(db/shop":               "malformed",
	} {
		if _, err := parseURL(typed); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q and no password", typed, err, want)
		}
	}
}
