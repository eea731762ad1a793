package endtoend

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const benchmarkEntity = `
//isostore:entity
//isostore:unique ParentID,Name
type Entity%d struct {
	ID        string  ~store:"key,auto"~
	ParentID  *string ~store:"ref=Entity%d"~
	Name      string  ~store:"sort"~
	Body      string  ~store:"text"~
	Price     decimal.Decimal
	CreatedAt time.Time ~store:"sort"~
	DeletedAt null.Time ~store:"deleted"~
	Version   int64     ~store:"version"~

	ReadonlyReference *struct{ Parent *Entity%[2]d }
}
`

// BenchmarkGenerate times the whole command on all five backends, mocks included,
// from a project with no generated file.
func BenchmarkGenerate(b *testing.B) {
	for _, entities := range []int{10, 30, 100} {
		b.Run(fmt.Sprint(entities), func(b *testing.B) {
			model := `package model

import ("time"; "github.com/shopspring/decimal"; "github.com/volatiletech/null/v8")
`
			for i := range entities {
				model += fmt.Sprintf(strings.ReplaceAll(benchmarkEntity, "~", "`"), i, i/2)
			}
			dir, program := filepath.Join(b.TempDir(), "shop"), command()
			for b.Loop() {
				b.StopTimer()
				if err := os.RemoveAll(dir); err != nil {
					b.Fatal(err)
				}
				writeModule(b, dir)
				writeFile(b, filepath.Join(dir, "internal/domain/model/model.go"), []byte(model))
				mustRun(b, dir, program, "init")
				b.StartTimer()
				mustRun(b, dir, program, "generate")
			}
		})
	}
}
