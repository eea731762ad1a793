// Goose applies a folder of migrations with pressly/goose, for the test that goose and
// isostore read a generated file alike. It is a module of its own, so that programs
// which use isostore do not inherit goose's requirements.
//
//	goose DRIVER SOURCE FOLDER
package main

import (
	"context"
	"database/sql"
	sqldriver "database/sql/driver"
	"errors"
	"log"
	"os"
	"strings"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/lib/pq"
	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: goose mysql|postgres|sqlite SOURCE FOLDER")
	}
	if err := up(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func up(driver, source, folder string) (err error) {
	// SQLite creates no decimal column without its collation. No decimals are compared here.
	if err := sqlite.RegisterCollationUtf8("decimal", strings.Compare); err != nil {
		return err
	}
	// Nor a fold index without its function. No row is folded here.
	same := func(_ *sqlite.FunctionContext, args []sqldriver.Value) (sqldriver.Value, error) { return args[0], nil }
	if err := sqlite.RegisterDeterministicScalarFunction("isostore_fold", 1, same); err != nil {
		return err
	}
	if err := goose.SetDialect(driver); err != nil {
		return err
	}
	db, err := sql.Open(driver, source)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return goose.UpContext(context.Background(), db, folder)
}
