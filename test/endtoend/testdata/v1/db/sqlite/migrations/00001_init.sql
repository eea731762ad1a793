-- +goose Up

CREATE TABLE "samples" (
  "id" TEXT NOT NULL,
  "string" TEXT NOT NULL,
  "text" TEXT NOT NULL,
  "bool" BOOLEAN NOT NULL,
  "int" INTEGER NOT NULL,
  "int8" INTEGER NOT NULL,
  "int16" INTEGER NOT NULL,
  "int32" INTEGER NOT NULL,
  "int64" INTEGER NOT NULL,
  "uint8" INTEGER NOT NULL,
  "uint16" INTEGER NOT NULL,
  "uint32" INTEGER NOT NULL,
  "float" REAL NOT NULL,
  "bytes" BLOB,
  "time" DATETIME NOT NULL,
  "decimal" TEXT COLLATE decimal NOT NULL,
  "color" TEXT NOT NULL,
  "tags" TEXT NOT NULL,
  "raw" TEXT,
  "price_amount" TEXT COLLATE decimal NOT NULL,
  "price_currency" TEXT NOT NULL,
  "opt_string" TEXT,
  "opt_bool" BOOLEAN,
  "opt_int" INTEGER,
  "opt_float" REAL,
  "opt_time" DATETIME,
  "opt_decimal" TEXT COLLATE decimal,
  "opt_color" TEXT,
  "parent_id" TEXT,
  "deleted_at" DATETIME,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_samples_parent_id" FOREIGN KEY ("parent_id") REFERENCES "samples" ("id")
) WITHOUT ROWID;
CREATE UNIQUE INDEX "uq_samples_string_int" ON "samples" ("string", "int");
CREATE INDEX "idx_samples_color" ON "samples" ("color", "id");
CREATE INDEX "idx_samples_time" ON "samples" ("time", "id");
CREATE INDEX "idx_samples_time_desc" ON "samples" ("time" DESC, "id");
CREATE INDEX "idx_samples_decimal" ON "samples" ("decimal", "id");
CREATE INDEX "idx_samples_decimal_desc" ON "samples" ("decimal" DESC, "id");
CREATE INDEX "idx_samples_parent_id" ON "samples" ("parent_id", "id");

CREATE TABLE "sample_parts" (
  "name" TEXT NOT NULL,
  "root_id" TEXT NOT NULL,
  "root_position" INTEGER NOT NULL,
  PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_sample_parts_root_id" FOREIGN KEY ("root_id") REFERENCES "samples" ("id") ON DELETE CASCADE
) WITHOUT ROWID;

CREATE TABLE "votes" (
  "sample_id" TEXT NOT NULL,
  "voter" TEXT NOT NULL,
  PRIMARY KEY ("sample_id", "voter"),
  CONSTRAINT "fk_votes_sample_id" FOREIGN KEY ("sample_id") REFERENCES "samples" ("id") ON DELETE CASCADE
) WITHOUT ROWID;
