-- +goose Up

CREATE TABLE "tenants" (
  "id" TEXT NOT NULL,
  "name" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  PRIMARY KEY ("id")
) WITHOUT ROWID;
CREATE INDEX "idx_tenants_name" ON "tenants" ("name", "id");
CREATE INDEX "idx_tenants_name_desc" ON "tenants" ("name" DESC, "id");
CREATE INDEX "idx_tenants_created_at" ON "tenants" ("created_at", "id");
CREATE INDEX "idx_tenants_created_at_desc" ON "tenants" ("created_at" DESC, "id");

CREATE TABLE "accounts" (
  "id" TEXT NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "holder" TEXT NOT NULL,
  "balance_amount" TEXT COLLATE decimal NOT NULL,
  "balance_currency" TEXT NOT NULL,
  "threshold" TEXT COLLATE decimal NOT NULL,
  "opened_at" DATETIME NOT NULL,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_accounts_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
) WITHOUT ROWID;
CREATE INDEX "idx_accounts_tenant_id" ON "accounts" ("tenant_id", "id");
CREATE INDEX "idx_accounts_opened_at" ON "accounts" ("opened_at", "id");
CREATE INDEX "idx_accounts_opened_at_desc" ON "accounts" ("opened_at" DESC, "id");

CREATE TABLE "staffs" (
  "id" TEXT NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "auth_uid" TEXT NOT NULL,
  "email" TEXT NOT NULL,
  "role" TEXT NOT NULL,
  "display_name" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  "deleted_at" DATETIME,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_staffs_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
) WITHOUT ROWID;
CREATE UNIQUE INDEX "uq_staffs_auth_uid" ON "staffs" ("auth_uid");
CREATE UNIQUE INDEX "uq_staffs_tenant_id_email" ON "staffs" ("tenant_id", "email");
CREATE INDEX "idx_staffs_role" ON "staffs" ("role", "id");
CREATE INDEX "idx_staffs_tenant_id" ON "staffs" ("tenant_id", "id");
CREATE INDEX "idx_staffs_display_name" ON "staffs" ("display_name", "id");
CREATE INDEX "idx_staffs_display_name_desc" ON "staffs" ("display_name" DESC, "id");
CREATE INDEX "idx_staffs_created_at" ON "staffs" ("created_at", "id");
CREATE INDEX "idx_staffs_created_at_desc" ON "staffs" ("created_at" DESC, "id");

CREATE TABLE "audit_entries" (
  "id" INTEGER NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "staff_id" TEXT NOT NULL,
  "action" TEXT NOT NULL,
  "details" TEXT NOT NULL,
  "recorded_at" DATETIME NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_audit_entries_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_audit_entries_staff_id" FOREIGN KEY ("staff_id") REFERENCES "staffs" ("id")
);
CREATE INDEX "idx_audit_entries_action" ON "audit_entries" ("action", "id");
CREATE INDEX "idx_audit_entries_tenant_id" ON "audit_entries" ("tenant_id", "id");
CREATE INDEX "idx_audit_entries_staff_id" ON "audit_entries" ("staff_id", "id");
CREATE INDEX "idx_audit_entries_recorded_at" ON "audit_entries" ("recorded_at", "id");
CREATE INDEX "idx_audit_entries_recorded_at_desc" ON "audit_entries" ("recorded_at" DESC, "id");

CREATE TABLE "books" (
  "id" TEXT NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "isbn" TEXT NOT NULL,
  "title" TEXT NOT NULL,
  "description" TEXT NOT NULL,
  "price_amount" TEXT COLLATE decimal NOT NULL,
  "price_currency" TEXT NOT NULL,
  "stock" INTEGER NOT NULL,
  "created_at" DATETIME NOT NULL,
  "version" INTEGER NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_books_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id")
) WITHOUT ROWID;
CREATE UNIQUE INDEX "uq_books_tenant_id_isbn" ON "books" ("tenant_id", "isbn");
CREATE INDEX "idx_books_tenant_id" ON "books" ("tenant_id", "id");
CREATE INDEX "idx_books_title" ON "books" ("title", "id");
CREATE INDEX "idx_books_title_desc" ON "books" ("title" DESC, "id");
CREATE INDEX "idx_books_created_at" ON "books" ("created_at", "id");
CREATE INDEX "idx_books_created_at_desc" ON "books" ("created_at" DESC, "id");

CREATE TABLE "invitations" (
  "id" TEXT NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "email" TEXT NOT NULL,
  "role" TEXT NOT NULL,
  "sent_at" DATETIME NOT NULL,
  "expires_at" DATETIME,
  "accepted_at" DATETIME,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_invitations_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id") ON DELETE CASCADE
) WITHOUT ROWID;
CREATE UNIQUE INDEX "uq_invitations_tenant_id_email" ON "invitations" ("tenant_id", "email");
CREATE INDEX "idx_invitations_tenant_id" ON "invitations" ("tenant_id", "id");
CREATE INDEX "idx_invitations_sent_at" ON "invitations" ("sent_at", "id");
CREATE INDEX "idx_invitations_sent_at_desc" ON "invitations" ("sent_at" DESC, "id");
CREATE INDEX "idx_invitations_expires_at" ON "invitations" ("expires_at", "id");
CREATE INDEX "idx_invitations_expires_at_desc" ON "invitations" ("expires_at" DESC, "id");

CREATE TABLE "orders" (
  "id" TEXT NOT NULL,
  "tenant_id" TEXT NOT NULL,
  "account_id" TEXT NOT NULL,
  "total_amount" TEXT COLLATE decimal NOT NULL,
  "total_currency" TEXT NOT NULL,
  "placed_at" DATETIME NOT NULL,
  PRIMARY KEY ("id"),
  CONSTRAINT "fk_orders_tenant_id" FOREIGN KEY ("tenant_id") REFERENCES "tenants" ("id"),
  CONSTRAINT "fk_orders_account_id" FOREIGN KEY ("account_id") REFERENCES "accounts" ("id")
) WITHOUT ROWID;
CREATE INDEX "idx_orders_tenant_id" ON "orders" ("tenant_id", "id");
CREATE INDEX "idx_orders_account_id" ON "orders" ("account_id", "id");
CREATE INDEX "idx_orders_placed_at" ON "orders" ("placed_at", "id");
CREATE INDEX "idx_orders_placed_at_desc" ON "orders" ("placed_at" DESC, "id");

CREATE TABLE "order_lines" (
  "book_id" TEXT NOT NULL,
  "quantity" INTEGER NOT NULL,
  "unit_price_amount" TEXT COLLATE decimal NOT NULL,
  "unit_price_currency" TEXT NOT NULL,
  "root_id" TEXT NOT NULL,
  "root_position" INTEGER NOT NULL,
  PRIMARY KEY ("root_id", "root_position"),
  CONSTRAINT "fk_order_lines_root_id" FOREIGN KEY ("root_id") REFERENCES "orders" ("id") ON DELETE CASCADE,
  CONSTRAINT "fk_order_lines_book_id" FOREIGN KEY ("book_id") REFERENCES "books" ("id")
) WITHOUT ROWID;
CREATE INDEX "idx_order_lines_book_id" ON "order_lines" ("book_id", "root_id", "root_position");
