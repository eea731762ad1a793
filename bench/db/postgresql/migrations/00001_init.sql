-- isostore:schema from=e3b0c44298fc to=fd4def72a917 sum=e26a7dc9106b
-- +goose Up

CREATE TABLE "authors" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "name" VARCHAR(255) COLLATE "C" NOT NULL,
  CONSTRAINT "pk_authors" PRIMARY KEY ("id")
);

CREATE TABLE "books" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "author_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "isbn" VARCHAR(32) COLLATE "C" NOT NULL,
  "title" VARCHAR(255) COLLATE "C" NOT NULL,
  "shelf" BIGINT NOT NULL,
  "stock" BIGINT NOT NULL,
  "published_at" TIMESTAMPTZ NOT NULL,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_books" PRIMARY KEY ("id"),
  CONSTRAINT "fk_books_author_id" FOREIGN KEY ("author_id") REFERENCES "authors" ("id")
);
CREATE UNIQUE INDEX "uq_books_isbn" ON "books" ("isbn");
CREATE INDEX "idx_books_shelf" ON "books" ("shelf", "id");
CREATE INDEX "idx_books_author_id_published_at_desc" ON "books" ("author_id", "published_at" DESC, "id");
CREATE INDEX "idx_books_author_id" ON "books" ("author_id", "id");
CREATE INDEX "idx_books_published_at" ON "books" ("published_at", "id");
CREATE INDEX "idx_books_published_at_desc" ON "books" ("published_at" DESC, "id");

CREATE TABLE "orders" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "customer" VARCHAR(255) COLLATE "C" NOT NULL,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_orders" PRIMARY KEY ("id")
);

CREATE TABLE "order_lines" (
  "sku" VARCHAR(32) COLLATE "C" NOT NULL,
  "quantity" BIGINT NOT NULL,
  "root_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "root_position" BIGINT NOT NULL,
  CONSTRAINT "pk_order_lines" PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_order_lines_root_id" FOREIGN KEY ("root_id") REFERENCES "orders" ("id") ON DELETE CASCADE
);
