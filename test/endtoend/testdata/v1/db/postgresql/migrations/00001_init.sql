-- +goose Up

CREATE TABLE "samples" (
  "id" UUID NOT NULL,
  "string" VARCHAR(255) COLLATE "C" NOT NULL,
  "text" TEXT COLLATE "C" NOT NULL,
  "bool" BOOLEAN NOT NULL,
  "int" BIGINT NOT NULL,
  "int8" BIGINT NOT NULL,
  "int16" BIGINT NOT NULL,
  "int32" BIGINT NOT NULL,
  "int64" BIGINT NOT NULL,
  "uint8" BIGINT NOT NULL,
  "uint16" BIGINT NOT NULL,
  "uint32" BIGINT NOT NULL,
  "float" DOUBLE PRECISION NOT NULL,
  "bytes" BYTEA,
  "time" TIMESTAMPTZ NOT NULL,
  "decimal" NUMERIC(38,9) NOT NULL,
  "color" VARCHAR(255) COLLATE "C" NOT NULL,
  "tags" TEXT COLLATE "C" NOT NULL,
  "raw" TEXT COLLATE "C",
  "price_amount" NUMERIC(38,9) NOT NULL,
  "price_currency" VARCHAR(3) COLLATE "C" NOT NULL,
  "opt_string" VARCHAR(255) COLLATE "C",
  "opt_bool" BOOLEAN,
  "opt_int" BIGINT,
  "opt_float" DOUBLE PRECISION,
  "opt_time" TIMESTAMPTZ,
  "opt_decimal" NUMERIC(38,9),
  "opt_color" VARCHAR(255) COLLATE "C",
  "parent_id" UUID,
  "deleted_at" TIMESTAMPTZ,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_samples" PRIMARY KEY ("id"),
  CONSTRAINT "fk_samples_parent_id" FOREIGN KEY ("parent_id") REFERENCES "samples" ("id")
);
CREATE UNIQUE INDEX "uq_samples_string_int" ON "samples" ("string", "int");
CREATE INDEX "idx_samples_color" ON "samples" ("color", "id");
CREATE INDEX "idx_samples_time" ON "samples" ("time", "id");
CREATE INDEX "idx_samples_time_desc" ON "samples" ("time" DESC, "id");
CREATE INDEX "idx_samples_decimal" ON "samples" ("decimal", "id");
CREATE INDEX "idx_samples_decimal_desc" ON "samples" ("decimal" DESC, "id");
CREATE INDEX "idx_samples_parent_id" ON "samples" ("parent_id" ASC NULLS FIRST, "id");

CREATE TABLE "sample_parts" (
  "name" VARCHAR(20) COLLATE "C" NOT NULL,
  "root_id" UUID NOT NULL,
  "root_position" BIGINT NOT NULL,
  CONSTRAINT "pk_sample_parts" PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_sample_parts_root_id" FOREIGN KEY ("root_id") REFERENCES "samples" ("id") ON DELETE CASCADE
);

CREATE TABLE "votes" (
  "sample_id" UUID NOT NULL,
  "voter" VARCHAR(64) COLLATE "C" NOT NULL,
  CONSTRAINT "pk_votes" PRIMARY KEY ("sample_id", "voter"),
  CONSTRAINT "fk_votes_sample_id" FOREIGN KEY ("sample_id") REFERENCES "samples" ("id") ON DELETE CASCADE
);
