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
CREATE INDEX "idx_books_author_id" ON "books" ("author_id", "id");
CREATE INDEX "idx_books_published_at" ON "books" ("published_at", "id");
CREATE INDEX "idx_books_published_at_desc" ON "books" ("published_at" DESC, "id");
