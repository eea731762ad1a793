// Package wrong has queries that must not compile, each after one that must.
package wrong

import (
	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/store"
)

type (
	terms  = []store.Term[model.Book]
	orders = []store.Order[model.Book]
)

var (
	book, tenant, line = repository.BookWhere, repository.TenantWhere, repository.OrderLineWhere
	owner, staff       = repository.BookRel.Tenant, repository.TenantRel.Staffs
)

func entities(books store.Row[model.Book], tenants store.Row[model.Tenant]) {
	_ = terms{book.Title, store.Count[model.Book]()}
	_ = terms{tenant.Name}                 // wrong: does not implement
	_ = terms{store.Count[model.Tenant]()} // wrong: does not implement

	_ = repository.SelectBookQuery{Having: book.Stock.Sum().Gt(1), OrderBy: orders{book.Title.Max().Asc()}}
	_ = repository.SelectBookQuery{Having: line.Quantity.Sum().Gt(1)}        // wrong: cannot use
	_ = repository.SelectBookQuery{OrderBy: orders{tenant.Name.Max().Asc()}} // wrong: cannot use

	_ = repository.SelectOrderQuery{From: repository.OrderRel.Lines}
	_ = repository.SelectOrderQuery{From: repository.OrderRel.Account} // wrong: does not implement

	_, _ = book.Title.Of(books)
	_, _ = book.Title.Of(tenants) // wrong: cannot use

	_ = store.RowOf(book.Title.Cell("Dune"), book.Stock.Cell(1))
	_ = store.RowOf(book.Title.Cell("Dune"), tenant.Name.Cell("Attic")) // wrong: does not match
	_ = book.Stock.Cell("one")                                          // wrong: cannot use
}

func numbers() {
	_ = book.Stock.Sum().Gt(1)
	_ = book.Title.Sum()         // wrong: Sum undefined
	_ = book.CreatedAt.Avg()     // wrong: Avg undefined
	_ = book.Stock.Sum().Gt("1") // wrong: cannot use
	_ = book.Stock.Sum().Max()   // wrong: Max undefined
	_ = book.Stock.Sum().Set(1)  // wrong: Set undefined

	_ = book.PriceAmount.TimesInt(book.Stock)
	_ = book.PriceAmount.TimesInt(book.Title)    // wrong: does not implement
	_ = book.PriceAmount.TimesInt(line.Quantity) // wrong: does not implement
	_ = book.Stock.Times(book.PriceAmount)       // wrong: does not implement

	_ = store.Month(book.CreatedAt)
	_ = store.Month(book.Title)         // wrong: does not satisfy
	_ = store.Day(book.CreatedAt.Max()) // wrong: Plain
}

func relations() {
	_ = store.Via(owner, tenant.Name)
	_ = store.Via(owner, book.Title)                  // wrong: does not match
	_ = store.Via(staff, repository.StaffWhere.Email) // wrong: does not match
	_ = store.ViaNumber(owner, tenant.Name)           // wrong: Numeric

	_ = owner.Has(tenant.Name.EqFold("attic"))
	_ = owner.Has(book.Title.Eq("Dune")) // wrong: cannot use
	_ = book.Stock.EqFold("1")           // wrong: EqFold undefined

	_ = owner.By(tenant.Name.Asc())
	_ = owner.By(book.Title.Asc())                  // wrong: cannot use
	_ = staff.By(repository.StaffWhere.Email.Asc()) // wrong: By undefined

	_ = staff.Load(repository.ListStaffQuery{})
	_ = staff.Load(repository.ListBookQuery{}) // wrong: does not implement
}
