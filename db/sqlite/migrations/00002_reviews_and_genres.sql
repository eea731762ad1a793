-- isostore:schema from=33748141a6f9 to=681bc0885bb3 sum=84d77748f464
-- +goose Up

ALTER TABLE "books" ADD COLUMN "published_on" DATE;

CREATE TABLE "genres" (
  "id" INTEGER NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  "retired" BOOLEAN NOT NULL,
  PRIMARY KEY ("id" AUTOINCREMENT),
  CONSTRAINT "fk_genres_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id") ON DELETE CASCADE
);
CREATE UNIQUE INDEX "uq_genres_tenant_id_name_live_fold" ON "genres" ("tenant_id", isostore_fold("name")) WHERE "retired" = FALSE;
CREATE INDEX "idx_genres_tenant_id" ON "genres" ("tenant_id", "id");

CREATE TABLE "book_genres" (
  "book_id" TEXT NOT NULL,
  "genre_id" INTEGER NOT NULL,
  PRIMARY KEY ("book_id", "genre_id"),
  CONSTRAINT "fk_book_genres_book_id" FOREIGN KEY ("book_id") REFERENCES "books" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_book_genres_genre_id" FOREIGN KEY ("genre_id") REFERENCES "genres" ("id") ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX "idx_book_genres_genre_id" ON "book_genres" ("genre_id", "book_id");

CREATE TABLE "reviews" (
  "id" INTEGER NOT NULL,
  "book_id" TEXT NOT NULL,
  "account_id" TEXT NOT NULL,
  "rating" INTEGER NOT NULL,
  "text" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  "updated_at" DATETIME NOT NULL,
  PRIMARY KEY ("id" AUTOINCREMENT),
  CONSTRAINT "fk_reviews_book_id" FOREIGN KEY ("book_id") REFERENCES "books" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_reviews_account_id" FOREIGN KEY ("account_id") REFERENCES "accounts" ("id") ON DELETE CASCADE
);
CREATE UNIQUE INDEX "uq_reviews_book_id_account_id" ON "reviews" ("book_id", "account_id");
CREATE INDEX "idx_reviews_book_id" ON "reviews" ("book_id", "id");
CREATE INDEX "idx_reviews_account_id" ON "reviews" ("account_id", "id");
CREATE INDEX "idx_reviews_book_id_created_at" ON "reviews" ("book_id", "created_at", "id");
CREATE INDEX "idx_reviews_book_id_created_at_desc" ON "reviews" ("book_id", "created_at" DESC, "id");

CREATE UNIQUE INDEX "uq_staffs_auth_uid_live" ON "staffs" ("auth_uid") WHERE "deleted_at" IS NULL;
CREATE UNIQUE INDEX "uq_staffs_tenant_id_email_live" ON "staffs" ("tenant_id", "email") WHERE "deleted_at" IS NULL;

DROP INDEX "uq_staffs_auth_uid";
DROP INDEX "uq_staffs_tenant_id_email";

-- isostore:change {"from":[{"name":"books","entity":"Book","columns":[{"name":"id","field":"ID","kind":"string","size":64,"auto":true},{"name":"tenant_id","field":"TenantID","kind":"string","size":64},{"name":"isbn","field":"ISBN","kind":"string","size":17},{"name":"title","field":"Title","kind":"string","size":255},{"name":"description","field":"Description","kind":"string"},{"name":"price_amount","field":"PriceAmount","kind":"decimal"},{"name":"price_currency","field":"PriceCurrency","kind":"string","size":3},{"name":"stock","field":"Stock","kind":"int"},{"name":"created_at","field":"CreatedAt","kind":"time"},{"name":"version","field":"Version","kind":"int","version":true}],"key":["id"],"indexes":[{"name":"uq_books_tenant_id_isbn","unique":true,"columns":["tenant_id","isbn"]},{"name":"idx_books_tenant_id","columns":["tenant_id","id"]},{"name":"idx_books_title","columns":["title","id"]},{"name":"idx_books_title_desc","columns":["title DESC","id"]},{"name":"idx_books_created_at","columns":["created_at","id"]},{"name":"idx_books_created_at_desc","columns":["created_at DESC","id"]}],"foreign_keys":[{"name":"fk_books_tenant_id","columns":["tenant_id"],"table":"tenants"}]},{"name":"staffs","entity":"Staff","columns":[{"name":"id","field":"ID","kind":"string","size":64,"auto":true},{"name":"tenant_id","field":"TenantID","kind":"string","size":64},{"name":"auth_uid","field":"AuthUID","kind":"string","size":128},{"name":"email","field":"Email","kind":"string","size":255},{"name":"role","field":"Role","kind":"string","size":255},{"name":"display_name","field":"DisplayName","kind":"string","size":255},{"name":"created_at","field":"CreatedAt","kind":"time"},{"name":"deleted_at","field":"DeletedAt","kind":"time","nullable":true,"deleted":true},{"name":"version","field":"Version","kind":"int","version":true}],"key":["id"],"indexes":[{"name":"uq_staffs_auth_uid","unique":true,"columns":["auth_uid"]},{"name":"uq_staffs_tenant_id_email","unique":true,"columns":["tenant_id","email"]},{"name":"idx_staffs_role","columns":["role","id"]},{"name":"idx_staffs_tenant_id","columns":["tenant_id","id"]},{"name":"idx_staffs_display_name","columns":["display_name","id"]},{"name":"idx_staffs_display_name_desc","columns":["display_name DESC","id"]},{"name":"idx_staffs_created_at","columns":["created_at","id"]},{"name":"idx_staffs_created_at_desc","columns":["created_at DESC","id"]}],"foreign_keys":[{"name":"fk_staffs_tenant_id","columns":["tenant_id"],"table":"tenants"}]}],"to":[{"name":"books","entity":"Book","columns":[{"name":"id","field":"ID","kind":"string","size":64,"auto":true},{"name":"tenant_id","field":"TenantID","kind":"string","size":64},{"name":"isbn","field":"ISBN","kind":"string","size":17},{"name":"title","field":"Title","kind":"string","size":255},{"name":"description","field":"Description","kind":"string"},{"name":"published_on","field":"PublishedOn","kind":"date","nullable":true},{"name":"price_amount","field":"PriceAmount","kind":"decimal"},{"name":"price_currency","field":"PriceCurrency","kind":"string","size":3},{"name":"stock","field":"Stock","kind":"int"},{"name":"created_at","field":"CreatedAt","kind":"time"},{"name":"version","field":"Version","kind":"int","version":true}],"key":["id"],"indexes":[{"name":"uq_books_tenant_id_isbn","unique":true,"columns":["tenant_id","isbn"]},{"name":"idx_books_tenant_id","columns":["tenant_id","id"]},{"name":"idx_books_title","columns":["title","id"]},{"name":"idx_books_title_desc","columns":["title DESC","id"]},{"name":"idx_books_created_at","columns":["created_at","id"]},{"name":"idx_books_created_at_desc","columns":["created_at DESC","id"]}],"foreign_keys":[{"name":"fk_books_tenant_id","columns":["tenant_id"],"table":"tenants"}]},{"name":"book_genres","entity":"BookGenre","columns":[{"name":"book_id","field":"BookID","kind":"string","size":64},{"name":"genre_id","field":"GenreID","kind":"int"}],"key":["book_id","genre_id"],"indexes":[{"name":"idx_book_genres_genre_id","columns":["genre_id","book_id"]}],"foreign_keys":[{"name":"fk_book_genres_book_id","columns":["book_id"],"table":"books","cascade":true},{"name":"fk_book_genres_genre_id","columns":["genre_id"],"table":"genres","cascade":true}]},{"name":"genres","entity":"Genre","columns":[{"name":"id","field":"ID","kind":"int","serial":true},{"name":"tenant_id","field":"TenantID","kind":"string","size":64},{"name":"name","field":"Name","kind":"string","size":64},{"name":"retired","field":"Retired","kind":"bool","deleted":true}],"key":["id"],"indexes":[{"name":"uq_genres_tenant_id_name_live_fold","unique":true,"live":true,"fold":["name"],"columns":["tenant_id","name"]},{"name":"idx_genres_tenant_id","columns":["tenant_id","id"]}],"foreign_keys":[{"name":"fk_genres_tenant_id","columns":["tenant_id"],"table":"tenants","cascade":true}]},{"name":"reviews","entity":"Review","columns":[{"name":"id","field":"ID","kind":"int","serial":true},{"name":"book_id","field":"BookID","kind":"string","size":64},{"name":"account_id","field":"AccountID","kind":"string","size":64},{"name":"rating","field":"Rating","kind":"int","min":-128,"max":127},{"name":"text","field":"Text","kind":"string"},{"name":"created_at","field":"CreatedAt","kind":"time","created":true},{"name":"updated_at","field":"UpdatedAt","kind":"time","updated":true}],"key":["id"],"indexes":[{"name":"uq_reviews_book_id_account_id","unique":true,"columns":["book_id","account_id"]},{"name":"idx_reviews_book_id","columns":["book_id","id"]},{"name":"idx_reviews_account_id","columns":["account_id","id"]},{"name":"idx_reviews_book_id_created_at","columns":["book_id","created_at","id"]},{"name":"idx_reviews_book_id_created_at_desc","columns":["book_id","created_at DESC","id"]}],"foreign_keys":[{"name":"fk_reviews_book_id","columns":["book_id"],"table":"books","cascade":true},{"name":"fk_reviews_account_id","columns":["account_id"],"table":"accounts","cascade":true}]},{"name":"staffs","entity":"Staff","columns":[{"name":"id","field":"ID","kind":"string","size":64,"auto":true},{"name":"tenant_id","field":"TenantID","kind":"string","size":64},{"name":"auth_uid","field":"AuthUID","kind":"string","size":128},{"name":"email","field":"Email","kind":"string","size":255},{"name":"role","field":"Role","kind":"string","size":255},{"name":"display_name","field":"DisplayName","kind":"string","size":255},{"name":"created_at","field":"CreatedAt","kind":"time"},{"name":"deleted_at","field":"DeletedAt","kind":"time","nullable":true,"deleted":true},{"name":"version","field":"Version","kind":"int","version":true}],"key":["id"],"indexes":[{"name":"uq_staffs_auth_uid_live","unique":true,"live":true,"columns":["auth_uid"]},{"name":"uq_staffs_tenant_id_email_live","unique":true,"live":true,"columns":["tenant_id","email"]},{"name":"idx_staffs_role","columns":["role","id"]},{"name":"idx_staffs_tenant_id","columns":["tenant_id","id"]},{"name":"idx_staffs_display_name","columns":["display_name","id"]},{"name":"idx_staffs_display_name_desc","columns":["display_name DESC","id"]},{"name":"idx_staffs_created_at","columns":["created_at","id"]},{"name":"idx_staffs_created_at_desc","columns":["created_at DESC","id"]}],"foreign_keys":[{"name":"fk_staffs_tenant_id","columns":["tenant_id"],"table":"tenants"}]}]}
