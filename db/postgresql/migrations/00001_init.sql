-- +goose Up

CREATE TABLE "tenants" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "name" VARCHAR(255) COLLATE "C" NOT NULL,
  "created_at" TIMESTAMPTZ NOT NULL,
  CONSTRAINT "pk_tenants" PRIMARY KEY ("id")
);
CREATE INDEX "idx_tenants_name" ON "tenants" ("name", "id");
CREATE INDEX "idx_tenants_name_desc" ON "tenants" ("name" DESC, "id");
CREATE INDEX "idx_tenants_created_at" ON "tenants" ("created_at", "id");
CREATE INDEX "idx_tenants_created_at_desc" ON "tenants" ("created_at" DESC, "id");

CREATE TABLE "accounts" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "holder" VARCHAR(255) COLLATE "C" NOT NULL,
  "balance_amount" NUMERIC(38,9) NOT NULL,
  "balance_currency" VARCHAR(3) COLLATE "C" NOT NULL,
  "threshold" NUMERIC(38,9) NOT NULL,
  "opened_at" TIMESTAMPTZ NOT NULL,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_accounts" PRIMARY KEY ("id"),
  CONSTRAINT "fk_accounts_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
);
CREATE INDEX "idx_accounts_tenant_id" ON "accounts" ("tenant_id", "id");
CREATE INDEX "idx_accounts_opened_at" ON "accounts" ("opened_at", "id");
CREATE INDEX "idx_accounts_opened_at_desc" ON "accounts" ("opened_at" DESC, "id");

CREATE TABLE "staffs" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "auth_uid" VARCHAR(128) COLLATE "C" NOT NULL,
  "email" VARCHAR(255) COLLATE "C" NOT NULL,
  "role" VARCHAR(255) COLLATE "C" NOT NULL,
  "display_name" VARCHAR(255) COLLATE "C" NOT NULL,
  "created_at" TIMESTAMPTZ NOT NULL,
  "deleted_at" TIMESTAMPTZ,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_staffs" PRIMARY KEY ("id"),
  CONSTRAINT "fk_staffs_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
);
CREATE UNIQUE INDEX "uq_staffs_auth_uid" ON "staffs" ("auth_uid");
CREATE UNIQUE INDEX "uq_staffs_tenant_id_email" ON "staffs" ("tenant_id", "email");
CREATE INDEX "idx_staffs_role" ON "staffs" ("role", "id");
CREATE INDEX "idx_staffs_tenant_id" ON "staffs" ("tenant_id", "id");
CREATE INDEX "idx_staffs_display_name" ON "staffs" ("display_name", "id");
CREATE INDEX "idx_staffs_display_name_desc" ON "staffs" ("display_name" DESC, "id");
CREATE INDEX "idx_staffs_created_at" ON "staffs" ("created_at", "id");
CREATE INDEX "idx_staffs_created_at_desc" ON "staffs" ("created_at" DESC, "id");

CREATE TABLE "audit_entries" (
  "id" BIGINT NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "staff_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "action" VARCHAR(64) COLLATE "C" NOT NULL,
  "details" TEXT COLLATE "C" NOT NULL,
  "recorded_at" TIMESTAMPTZ NOT NULL,
  CONSTRAINT "pk_audit_entries" PRIMARY KEY ("id"),
  CONSTRAINT "fk_audit_entries_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_audit_entries_staff_id" FOREIGN KEY ("staff_id") REFERENCES "staffs" ("id")
);
CREATE INDEX "idx_audit_entries_action" ON "audit_entries" ("action", "id");
CREATE INDEX "idx_audit_entries_tenant_id" ON "audit_entries" ("tenant_id", "id");
CREATE INDEX "idx_audit_entries_staff_id" ON "audit_entries" ("staff_id", "id");
CREATE INDEX "idx_audit_entries_recorded_at" ON "audit_entries" ("recorded_at", "id");
CREATE INDEX "idx_audit_entries_recorded_at_desc" ON "audit_entries" ("recorded_at" DESC, "id");

CREATE TABLE "books" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "isbn" VARCHAR(17) COLLATE "C" NOT NULL,
  "title" VARCHAR(255) COLLATE "C" NOT NULL,
  "description" TEXT COLLATE "C" NOT NULL,
  "price_amount" NUMERIC(38,9) NOT NULL,
  "price_currency" VARCHAR(3) COLLATE "C" NOT NULL,
  "stock" BIGINT NOT NULL,
  "created_at" TIMESTAMPTZ NOT NULL,
  "version" BIGINT NOT NULL,
  CONSTRAINT "pk_books" PRIMARY KEY ("id"),
  CONSTRAINT "fk_books_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
);
CREATE UNIQUE INDEX "uq_books_tenant_id_isbn" ON "books" ("tenant_id", "isbn");
CREATE INDEX "idx_books_tenant_id" ON "books" ("tenant_id", "id");
CREATE INDEX "idx_books_title" ON "books" ("title", "id");
CREATE INDEX "idx_books_title_desc" ON "books" ("title" DESC, "id");
CREATE INDEX "idx_books_created_at" ON "books" ("created_at", "id");
CREATE INDEX "idx_books_created_at_desc" ON "books" ("created_at" DESC, "id");

CREATE TABLE "invitations" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "email" VARCHAR(255) COLLATE "C" NOT NULL,
  "role" VARCHAR(255) COLLATE "C" NOT NULL,
  "sent_at" TIMESTAMPTZ NOT NULL,
  "expires_at" TIMESTAMPTZ,
  "accepted_at" TIMESTAMPTZ,
  CONSTRAINT "pk_invitations" PRIMARY KEY ("id"),
  CONSTRAINT "fk_invitations_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id") ON DELETE CASCADE
);
CREATE UNIQUE INDEX "uq_invitations_tenant_id_email" ON "invitations" ("tenant_id", "email");
CREATE INDEX "idx_invitations_tenant_id" ON "invitations" ("tenant_id", "id");
CREATE INDEX "idx_invitations_sent_at" ON "invitations" ("sent_at", "id");
CREATE INDEX "idx_invitations_sent_at_desc" ON "invitations" ("sent_at" DESC, "id");
CREATE INDEX "idx_invitations_expires_at" ON "invitations" ("expires_at" ASC NULLS FIRST, "id");
CREATE INDEX "idx_invitations_expires_at_desc" ON "invitations" ("expires_at" DESC NULLS LAST, "id");

CREATE TABLE "orders" (
  "id" VARCHAR(64) COLLATE "C" NOT NULL,
  "tenant_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "account_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "total_amount" NUMERIC(38,9) NOT NULL,
  "total_currency" VARCHAR(3) COLLATE "C" NOT NULL,
  "placed_at" TIMESTAMPTZ NOT NULL,
  CONSTRAINT "pk_orders" PRIMARY KEY ("id"),
  CONSTRAINT "fk_orders_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id"),
  CONSTRAINT "fk_orders_account_id" FOREIGN KEY ("account_id") REFERENCES "accounts" ("id")
);
CREATE INDEX "idx_orders_tenant_id" ON "orders" ("tenant_id", "id");
CREATE INDEX "idx_orders_account_id" ON "orders" ("account_id", "id");
CREATE INDEX "idx_orders_placed_at" ON "orders" ("placed_at", "id");
CREATE INDEX "idx_orders_placed_at_desc" ON "orders" ("placed_at" DESC, "id");

CREATE TABLE "order_lines" (
  "book_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "quantity" BIGINT NOT NULL,
  "unit_price_amount" NUMERIC(38,9) NOT NULL,
  "unit_price_currency" VARCHAR(3) COLLATE "C" NOT NULL,
  "root_id" VARCHAR(64) COLLATE "C" NOT NULL,
  "root_position" BIGINT NOT NULL,
  CONSTRAINT "pk_order_lines" PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_order_lines_root_id" FOREIGN KEY ("root_id") REFERENCES "orders" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_order_lines_book_id" FOREIGN KEY ("book_id") REFERENCES "books" ("id")
);
CREATE INDEX "idx_order_lines_book_id" ON "order_lines" ("book_id", "root_id", "root_position");
