package endtoend

import (
	"context"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cloud.google.com/go/spanner"
	databaseadmin "cloud.google.com/go/spanner/admin/database/apiv1"
	"cloud.google.com/go/spanner/admin/database/apiv1/databasepb"
	instanceadmin "cloud.google.com/go/spanner/admin/instance/apiv1"
	"cloud.google.com/go/spanner/admin/instance/apiv1/instancepb"
	"google.golang.org/api/option"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	spannerengine "github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/storetest/testserver"
)

var sqlComment = regexp.MustCompile(`(?m)^--.*`)

// restoreVersion1 returns the URL of a database as version 1 left it, made without
// today's Migrate. A database in memory starts empty.
func restoreVersion1(t *testing.T, dir, backend string) string {
	t.Helper()
	switch backend {
	case "memory":
		return "memory:"
	case "sqlite":
		return "sqlite:" + filepath.Join(dir, "stored/sqlite.db")
	}
	var statements []string
	for _, file := range []string{"db/" + backend + "/migrations/00001_init.sql", "stored/" + backend + ".sql"} {
		text := sqlComment.ReplaceAllString(string(must(os.ReadFile(filepath.Join(dir, file)))), "")
		statements = append(statements, strings.Split(strings.TrimSuffix(text, ";\n"), ";\n")...)
	}
	ctx, databaseURL := t.Context(), testserver.Use(t, backend).NewDatabase(t)
	if backend == "spanner" {
		rows := slices.IndexFunc(statements, func(s string) bool { return strings.HasPrefix(s, "INSERT") })
		createOnEmulator(ctx, databaseURL, statements[:rows])
		statements = statements[rows:]
	}
	db := must(store.Open(ctx, databaseURL, store.Schema{}, []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spannerengine.Engine{}}))
	defer db.Close()
	for _, statement := range statements {
		if backend == "spanner" {
			must(spannerengine.NewExecutor(ctx, db).Update(ctx, spanner.NewStatement(statement)))
		} else {
			must(sqlexec.New(ctx, db).ExecContext(ctx, statement))
		}
	}
	return databaseURL
}

func createOnEmulator(ctx context.Context, databaseURL string, ddl []string) {
	parsed := must(url.Parse(databaseURL))
	conn := must(grpc.NewClient("passthrough:///"+parsed.Query().Get("emulator_host"), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	instance, database, _ := strings.Cut(parsed.Host+parsed.Path, "/databases/")
	project := path.Dir(path.Dir(instance))
	must(must(instanceadmin.NewInstanceAdminClient(ctx, option.WithGRPCConn(conn))).CreateInstance(ctx, &instancepb.CreateInstanceRequest{
		Parent: project, InstanceId: path.Base(instance),
		Instance: &instancepb.Instance{Config: project + "/instanceConfigs/emulator-config", NodeCount: 1},
	}))
	creation := must(must(databaseadmin.NewDatabaseAdminClient(ctx, option.WithGRPCConn(conn))).CreateDatabase(ctx, &databasepb.CreateDatabaseRequest{
		Parent: instance, CreateStatement: "CREATE DATABASE `" + database + "`", ExtraStatements: ddl,
	}))
	must(creation.Wait(ctx))
}
