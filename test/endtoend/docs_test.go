package endtoend

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/ast/astutil"
)

var (
	goBlock      = regexp.MustCompile("(?ms)^ *```go\n(.*?)^ *```")
	fileComment  = regexp.MustCompile(`^ *// (\S+\.go)\n`)
	printComment = regexp.MustCompile(`(?m)// prints: (.*)$`)
	testFunction = regexp.MustCompile(`(?m)^func (Test\w+)\(`)
)

// TestDocs compiles and runs each Go block of the manual.
//
// A block that starts with a path in a comment is a file: an excerpt, if the checkout
// has that file, and else an addition. Other blocks are statements, which run in order
// and see ctx, t, url, db, err and each other's variables. A page that adds to the
// model gets a project of its own, and any other runs on the bookshop.
func TestDocs(t *testing.T) {
	t.Parallel()
	pages := slices.Concat(must(filepath.Glob(filepath.Join(checkout(), "README.md"))), must(filepath.Glob(filepath.Join(checkout(), "docs/*.md"))))
	if !slices.ContainsFunc(pages, func(file string) bool { return goBlock.Match(must(os.ReadFile(file))) }) {
		t.Fatal("found no Go block in the manual")
	}
	for _, file := range pages {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".md"), func(t *testing.T) {
			t.Parallel()
			p := readPage(t, file)
			if len(p.files)+len(p.statements) == 0 {
				return
			}
			output := p.run(t)
			for _, line := range p.prints {
				if !slices.Contains(strings.Split(output, "\n"), line) {
					t.Errorf("the page says that it prints %q, but the output is:\n%s", line, output)
				}
			}
		})
	}
}

type page struct {
	files      map[string]string // by path
	statements []string
	prints     []string
	tests      []string
}

func readPage(t *testing.T, file string) *page {
	t.Helper()
	text := string(must(os.ReadFile(file)))
	p := &page{files: map[string]string{}, tests: []string{"TestPage"}}
	for _, at := range goBlock.FindAllStringSubmatchIndex(text, -1) {
		code, line := text[at[2]:at[3]], 1+strings.Count(text[:at[2]], "\n")
		for _, match := range printComment.FindAllStringSubmatch(code, -1) {
			p.prints = append(p.prints, match[1])
		}
		match := fileComment.FindStringSubmatch(code)
		if match == nil {
			p.statements = append(p.statements, fmt.Sprintf("//line %s:%d\n%s", file, line, code))
			continue
		}
		name, code := match[1], code[len(match[0]):]
		if source, err := os.ReadFile(filepath.Join(checkout(), name)); err == nil {
			if !excerpts(code, string(source)) {
				t.Errorf("%s:%d: this is no excerpt of %s", file, line, name)
			}
			continue
		}
		p.files[name] += fmt.Sprintf("//line %s:%d\n%s", file, line+1, code)
		for _, match := range testFunction.FindAllStringSubmatch(code, -1) {
			p.tests = append(p.tests, match[1])
		}
	}
	return p
}

// excerpts ignores white space, and lets "// ..." stand for any text.
func excerpts(excerpt, source string) bool {
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), "") }
	source = squeeze(source)
	for part := range strings.SplitSeq(squeeze(excerpt), "//...") {
		var found bool
		if _, source, found = strings.Cut(source, part); !found {
			return false
		}
	}
	return true
}

const pageTest = `package infrastructure_test

func TestPage(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, url := t.Context(), "sqlite:page.db"
	db, err := infrastructure.Open(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		t.Fatal(err)
	}
	if err := func() error {
%s
		return nil
	}(); err != nil {
		t.Fatal(err)
	}
}
`

// run returns the output of the page's statements and tests.
func (p *page) run(t *testing.T) string {
	t.Helper()
	var body strings.Builder
	for _, code := range p.statements {
		fmt.Fprintf(&body, "{\n%s\n%s\nif err != nil {\nt.Fatal(err)\n}\n", code, useVariables(t, code))
	}
	p.files["internal/infrastructure/page_test.go"] = fmt.Sprintf(pageTest, body.String()+strings.Repeat("}\n", len(p.statements)))

	scratch, module := t.TempDir(), frameworkPath
	ownModel := slices.ContainsFunc(slices.Collect(maps.Keys(p.files)), func(name string) bool { return path.Dir(name) == "internal/domain/model" })
	if ownModel {
		module = "example.com/shop"
	}
	overlay, packages := map[string]string{}, map[string]bool{}
	for name, code := range p.files {
		writeFile(t, filepath.Join(scratch, name), completeFile(t, module, name, code))
		overlay[filepath.Join(checkout(), name)], packages["./"+path.Dir(name)] = filepath.Join(scratch, name), true
	}

	dir, args := scratch, []string{"test", "-count=1", "-vet=off", "-v", "-run=^(" + strings.Join(p.tests, "|") + ")$"}
	if ownModel {
		writeModule(t, scratch)
		mustRun(t, scratch, command(), "init", "--backends=sqlite,memory")
		mustRun(t, scratch, command(), "generate")
	} else {
		writeFile(t, filepath.Join(scratch, "overlay.json"), must(json.Marshal(map[string]any{"Replace": overlay})))
		dir, args = checkout(), append(args, "-overlay="+filepath.Join(scratch, "overlay.json"))
	}
	return mustRun(t, dir, "go", slices.AppendSeq(args, maps.Keys(packages))...)
}

// useVariables returns statements that use what the code declares, as a reader would go on to.
func useVariables(t *testing.T, code string) string {
	t.Helper()
	function, err := parser.ParseExpr("func() {\n" + code + "\n}")
	if err != nil {
		t.Fatal(err)
	}
	var uses strings.Builder
	use := func(name ast.Expr) {
		if name := name.(*ast.Ident).Name; name != "_" {
			fmt.Fprintf(&uses, "_ = %s\n", name)
		}
	}
	for _, statement := range function.(*ast.FuncLit).Body.List {
		switch statement := statement.(type) {
		case *ast.AssignStmt:
			for _, name := range statement.Lhs {
				if statement.Tok == token.DEFINE {
					use(name)
				}
			}
		case *ast.DeclStmt:
			for _, spec := range statement.Decl.(*ast.GenDecl).Specs {
				if spec, ok := spec.(*ast.ValueSpec); ok {
					for _, name := range spec.Names {
						use(name)
					}
				}
			}
		}
	}
	return uses.String()
}

// completeFile adds the package clause and the imports that a page leaves out.
func completeFile(t *testing.T, module, name, code string) []byte {
	t.Helper()
	if !regexp.MustCompile(`(?m)^package `).MatchString(code) {
		code = "package " + path.Base(path.Dir(name)) + "\n\n" + code
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, code, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	known := knownPackages(module, name)
	var missing []string
	ast.Inspect(file, func(node ast.Node) bool {
		if selector, ok := node.(*ast.SelectorExpr); ok {
			if x, ok := selector.X.(*ast.Ident); ok && x.Obj == nil && known[x.Name] != "" {
				missing = append(missing, known[x.Name])
			}
		}
		return true
	})
	for _, importPath := range missing {
		astutil.AddImport(files, file, importPath)
	}
	var text bytes.Buffer
	if err := format.Node(&text, files, file); err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

func knownPackages(module, file string) map[string]string {
	known := map[string]string{
		"null": "github.com/volatiletech/null/v8", "mock_repository": module + "/internal/domain/repository/mock",
	}
	const sqlboiler = "github.com/aarondl/sqlboiler/v4/"
	backend := path.Join(module, path.Dir(file), "..")
	for _, importPath := range []string{
		"bytes", "cmp", "context", "crypto/tls", "database/sql", "encoding/json", "errors", "fmt", "log", "log/slog", "net/netip", "os", "slices", "strings", "sync", "testing", "time",
		"cloud.google.com/go/civil", "cloud.google.com/go/spanner", "github.com/google/uuid", "github.com/shopspring/decimal", "go.opentelemetry.io/otel", "go.uber.org/mock/gomock",
		sqlboiler + "boil", sqlboiler + "queries", sqlboiler + "queries/qm",
		frameworkPath + "/store", frameworkPath + "/store/driver", frameworkPath + "/store/memory", frameworkPath + "/store/sqlexec", frameworkPath + "/store/storetest", frameworkPath + "/store/transfer", frameworkPath + "/store/value",
		module + "/internal/domain/model", module + "/internal/domain/repository", module + "/internal/usecase", module + "/internal/infrastructure",
		module + "/internal/infrastructure/mapping", module + "/internal/pkg/nullable", module + "/internal/pkg/transactable",
		backend + "/internal/dbmodel", backend + "/internal/marshaller",
	} {
		known[path.Base(importPath)] = importPath
	}
	return known
}
