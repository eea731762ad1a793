package peer

import (
	"context"
	"io"

	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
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
// SQL for this work SQLite takes, with the standard ON CONFLICT.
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
	if err == nil && target.Backend == SQLite {
		delete(db.ClauseBuilders, mysql.ClauseOnConflict)
	}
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

func findBooks(query *gorm.DB) (model.Books, error) {
	var rows []*Book
	err := query.Find(&rows).Error
	return convert(rows, (*Book).model), err
}

func (g withGORM) List(ctx context.Context, shelf int64) (model.Books, error) {
	return findBooks(g.db.WithContext(ctx).Where("shelf = ?", shelf).Order("id").Limit(PageSize))
}

func (g withGORM) ListWithAuthors(ctx context.Context, shelf int64) (model.Books, error) {
	return findBooks(g.db.WithContext(ctx).Joins("Author").Where("shelf = ?", shelf).Order("books.id").Limit(PageSize))
}

func (g withGORM) NextPage(ctx context.Context, after Position) (model.Books, error) {
	return firstPage(findBooks(g.db.WithContext(ctx).Where(beyond, g.beyond(after)...).Order(newestFirst).Limit(PageSize + 1)))
}

func (g withGORM) ByAuthorName(ctx context.Context, name string) (model.Books, error) {
	return findBooks(g.db.WithContext(ctx).Where(byName, name).Order("id").Limit(PageSize))
}

func (g withGORM) StockByShelf(ctx context.Context, below int64) (stock []Stock, err error) {
	err = g.db.WithContext(ctx).Model(&Book{}).Select("shelf, SUM(stock) AS copies").Where("shelf < ?", below).Group("shelf").Order("shelf").Scan(&stock).Error
	return stock, err
}

func (g withGORM) Top(ctx context.Context, from string) (model.Authors, error) {
	var rows []*joinedBook
	err := g.db.WithContext(ctx).Raw(g.topBooks(), from).Scan(&rows).Error
	return withTopBooks(convert(rows, (*joinedBook).model), err)
}

func (g withGORM) GetOrder(ctx context.Context, id string) (*model.Order, error) {
	var row Order
	err := g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		return tx.Preload("Lines", func(lines *gorm.DB) *gorm.DB { return lines.Order("root_position") }).Take(&row, "id = ?", id).Error
	}, g.snapshot())
	return row.model(), err
}

func (g withGORM) UpdateOrder(ctx context.Context, order *model.Order) error {
	return g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		result := tx.Model(&Order{}).Where("id = ? AND version = ?", order.ID, order.Version).UpdateColumns(orderChanges(order))
		if err := updated(&order.Version, result.RowsAffected, result.Error); err != nil {
			return err
		}
		if err := tx.Delete(&OrderLine{}, "root_id = ?", order.ID).Error; err != nil {
			return err
		}
		return tx.Create(linesOf(order)).Error
	})
}

func (g withGORM) Save(ctx context.Context, author *model.Author) error {
	return g.db.WithContext(ctx).Save(authorRow(author)).Error
}

func (g withGORM) Upsert(ctx context.Context, authors model.Authors) error {
	return g.db.WithContext(ctx).Clauses(clause.OnConflict{UpdateAll: true}).Create(convert(authors, authorRow)).Error
}

func (g withGORM) Create(ctx context.Context, book *model.Book) error {
	return g.db.WithContext(ctx).Create(rowOf(book)).Error
}

func (g withGORM) BatchCreate(ctx context.Context, books model.Books) error {
	return g.db.WithContext(ctx).Create(convert(books, rowOf)).Error
}

func (g withGORM) Update(ctx context.Context, book *model.Book) error {
	result := g.db.WithContext(ctx).Model(&Book{}).Where("id = ? AND version = ?", book.ID, book.Version).UpdateColumns(changes(book))
	return updated(&book.Version, result.RowsAffected, result.Error)
}

func (g withGORM) Restock(ctx context.Context, id string) error {
	return g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		g.db = tx
		return restock(ctx, g, id)
	}, g.serializable())
}
