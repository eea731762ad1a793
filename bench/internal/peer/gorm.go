package peer

import (
	"context"
	"io"

	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/isostore/isostore/bench/internal/domain/model"
)

type withGORM struct {
	Target
	io.Closer

	db *gorm.DB
}

// GORM returns GORM with PrepareStmt, SkipDefaultTransaction and no logger, on pgx
// for PostgreSQL. Its SQLite dialect needs cgo, so SQLite gets the MySQL one, whose
// SQL for this work SQLite takes as it is.
func GORM(_ context.Context, target Target) (Repository, error) {
	pool, err := target.open("pgx")
	if err != nil {
		return nil, err
	}
	dialect := mysql.New(mysql.Config{Conn: pool, SkipInitializeWithVersion: true})
	if target.Backend == PostgreSQL {
		dialect = postgres.New(postgres.Config{Conn: pool})
	}
	db, err := gorm.Open(dialect, &gorm.Config{PrepareStmt: true, SkipDefaultTransaction: true, Logger: logger.Discard})
	return withGORM{target, pool, db}, err
}

func (g withGORM) one(ctx context.Context, where, arg string) (*model.Book, error) {
	var row Book
	err := g.db.WithContext(ctx).Take(&row, where, arg).Error
	return row.model(), err
}

func (g withGORM) Get(ctx context.Context, id string) (*model.Book, error) {
	return g.one(ctx, "id = ?", id)
}

func (g withGORM) GetByISBN(ctx context.Context, isbn string) (*model.Book, error) {
	return g.one(ctx, "isbn = ?", isbn)
}

func findShelf(db *gorm.DB, shelf int64) (model.Books, error) {
	var rows []*Book
	err := db.Where("shelf = ?", shelf).Order("id").Limit(PageSize).Find(&rows).Error
	return convert(rows, (*Book).model), err
}

func (g withGORM) List(ctx context.Context, shelf int64) (model.Books, error) {
	return findShelf(g.db.WithContext(ctx), shelf)
}

func (g withGORM) ListWithAuthors(ctx context.Context, shelf int64) (books model.Books, err error) {
	err = g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		books, err = findShelf(tx.Preload("Author"), shelf)
		return err
	}, g.snapshot())
	return books, err
}

func (g withGORM) Create(ctx context.Context, book *model.Book) error {
	return g.db.WithContext(ctx).Create(rowOf(book)).Error
}

func (g withGORM) BatchCreate(ctx context.Context, books model.Books) error {
	return g.db.WithContext(ctx).Create(convert(books, rowOf)).Error
}

func (g withGORM) Update(ctx context.Context, book *model.Book) error {
	result := g.db.WithContext(ctx).Model(&Book{}).Where("id = ? AND version = ?", book.ID, book.Version).UpdateColumns(changes(book))
	return updated(book, result.RowsAffected, result.Error)
}

func (g withGORM) Restock(ctx context.Context, id string) error {
	return g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		g.db = tx
		return restock(ctx, g, id)
	}, g.serializable())
}
