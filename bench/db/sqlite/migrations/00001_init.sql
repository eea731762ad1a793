-- isostore:schema from=e3b0c44298fc to=9efa1fe58cda sum=293fc756f944
-- +goose Up

CREATE TABLE "authors" (
  "id" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  PRIMARY KEY ("id")
) WITHOUT ROWID;

CREATE TABLE "books" (
  "id" TEXT NOT NULL,
  "author_id" TEXT NOT NULL,
  "isbn" TEXT NOT NULL,
  "title" TEXT NOT NULL,
  "shelf" INTEGER NOT NULL,
  "stock" INTEGER NOT NULL,
  "published_at" DATETIME NOT NULL,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_books_author_id" FOREIGN KEY ("author_id") REFERENCES "authors" ("id")
) WITHOUT ROWID;
CREATE UNIQUE INDEX "uq_books_isbn" ON "books" ("isbn");
CREATE INDEX "idx_books_shelf" ON "books" ("shelf", "id");
CREATE INDEX "idx_books_author_id_published_at_desc" ON "books" ("author_id", "published_at" DESC, "id");
CREATE INDEX "idx_books_author_id" ON "books" ("author_id", "id");
CREATE INDEX "idx_books_published_at" ON "books" ("published_at", "id");
CREATE INDEX "idx_books_published_at_desc" ON "books" ("published_at" DESC, "id");

CREATE TABLE "orders" (
  "id" TEXT NOT NULL,
  "customer" TEXT NOT NULL,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id")
) WITHOUT ROWID;

CREATE TABLE "order_lines" (
  "sku" TEXT NOT NULL,
  "quantity" INTEGER NOT NULL,
  "root_id" TEXT NOT NULL,
  "root_position" INTEGER NOT NULL,
  PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_order_lines_root_id" FOREIGN KEY ("root_id") REFERENCES "orders" ("id") ON DELETE CASCADE
) WITHOUT ROWID;
