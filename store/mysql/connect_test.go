package mysql

import (
	"errors"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func newDatabase(t *testing.T) string {
	t.Helper()
	testserver.SkipUnlessSelected(t, "mysql")
	return testserver.Use(t, "mysql").NewDatabase(t)
}

// Asked for a version that does not exist yet, the test's server is the old one.
func TestAnOldServerIsRefused(t *testing.T) {
	settings, err := parseURL(newDatabase(t))
	if err != nil {
		t.Fatal(err)
	}
	wire, err := dialect{settings, &driver.Config{}}.Connect(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer wire.Close()

	_, err = identify(t.Context(), wire, strings.NewReplacer("80017", "99999", "100600", "999999").Replace(newEnough))
	if version, _ := errors.AsType[oldServerError](err); !strings.Contains(string(version), ".") {
		t.Fatalf("got %v, want a refusal with the server's version", err)
	}
	if d, ok := (dialect{}).Diagnose(err); !ok || !strings.Contains(d.Detail, "upgrade") {
		t.Errorf("the user is told %q", d.Detail)
	}
}

// The driver sends a parameter that it does not know to the server, as a variable.
func TestABadURLParameterIsNamed(t *testing.T) {
	url, separator := newDatabase(t), "?"
	if strings.Contains(url, "?") {
		separator = "&"
	}
	for _, parameter := range []string{"sslmode=disable", "wait_timeout=soon"} {
		name, _, _ := strings.Cut(parameter, "=")
		_, err := store.Open(t.Context(), url+separator+parameter, store.Schema{}, []driver.Engine{Engine{}})
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("with %s: got %v", parameter, err)
		}
	}
}

// A proxy passes on its own client library's error, which proves nothing about a commit.
func TestAConnectionThatAProxyLostIsLost(t *testing.T) {
	for _, number := range []uint16{2006, 2013, 2055} {
		d, _ := dialect{}.Diagnose(&mysql.MySQLError{Number: number, SQLState: [5]byte([]byte("HY000"))})
		if d.Code != driver.Lost {
			t.Errorf("error %d has the code %v", number, d.Code)
		}
	}
}
