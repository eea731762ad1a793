-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE `tenants` (
  `id` STRING(64) NOT NULL,
  `name` STRING(255) NOT NULL,
  `created_at` TIMESTAMP NOT NULL
) PRIMARY KEY (`id`);
CREATE INDEX `idx_tenants_name` ON `tenants` (`name`, `id`);
CREATE INDEX `idx_tenants_name_desc` ON `tenants` (`name` DESC, `id`);
CREATE INDEX `idx_tenants_created_at` ON `tenants` (`created_at`, `id`);
CREATE INDEX `idx_tenants_created_at_desc` ON `tenants` (`created_at` DESC, `id`);

CREATE TABLE `accounts` (
  `id` STRING(64) NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `holder` STRING(255) NOT NULL,
  `balance_amount` NUMERIC NOT NULL,
  `balance_currency` STRING(3) NOT NULL,
  `threshold` NUMERIC NOT NULL,
  `opened_at` TIMESTAMP NOT NULL,
  `version` INT64 NOT NULL,
  CONSTRAINT `fk_accounts_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) PRIMARY KEY (`id`);
CREATE INDEX `idx_accounts_tenant_id` ON `accounts` (`tenant_id`, `id`);
CREATE INDEX `idx_accounts_opened_at` ON `accounts` (`opened_at`, `id`);
CREATE INDEX `idx_accounts_opened_at_desc` ON `accounts` (`opened_at` DESC, `id`);

CREATE TABLE `staffs` (
  `id` STRING(64) NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `auth_uid` STRING(128) NOT NULL,
  `email` STRING(255) NOT NULL,
  `role` STRING(255) NOT NULL,
  `display_name` STRING(255) NOT NULL,
  `created_at` TIMESTAMP NOT NULL,
  `deleted_at` TIMESTAMP,
  `version` INT64 NOT NULL,
  CONSTRAINT `fk_staffs_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) PRIMARY KEY (`id`);
CREATE UNIQUE INDEX `uq_staffs_auth_uid` ON `staffs` (`auth_uid`);
CREATE UNIQUE INDEX `uq_staffs_tenant_id_email` ON `staffs` (`tenant_id`, `email`);
CREATE INDEX `idx_staffs_role` ON `staffs` (`role`, `id`);
CREATE INDEX `idx_staffs_tenant_id` ON `staffs` (`tenant_id`, `id`);
CREATE INDEX `idx_staffs_display_name` ON `staffs` (`display_name`, `id`);
CREATE INDEX `idx_staffs_display_name_desc` ON `staffs` (`display_name` DESC, `id`);
CREATE INDEX `idx_staffs_created_at` ON `staffs` (`created_at`, `id`);
CREATE INDEX `idx_staffs_created_at_desc` ON `staffs` (`created_at` DESC, `id`);

CREATE TABLE `audit_entries` (
  `id` INT64 NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `staff_id` STRING(64) NOT NULL,
  `action` STRING(64) NOT NULL,
  `details` STRING(MAX) NOT NULL,
  `recorded_at` TIMESTAMP NOT NULL,
  CONSTRAINT `fk_audit_entries_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`) ON DELETE CASCADE,
  CONSTRAINT `fk_audit_entries_staff_id` FOREIGN KEY (`staff_id`) REFERENCES `staffs` (`id`)
) PRIMARY KEY (`id`);
CREATE INDEX `idx_audit_entries_action` ON `audit_entries` (`action`, `id`);
CREATE INDEX `idx_audit_entries_tenant_id` ON `audit_entries` (`tenant_id`, `id`);
CREATE INDEX `idx_audit_entries_staff_id` ON `audit_entries` (`staff_id`, `id`);
CREATE INDEX `idx_audit_entries_recorded_at` ON `audit_entries` (`recorded_at`, `id`);
CREATE INDEX `idx_audit_entries_recorded_at_desc` ON `audit_entries` (`recorded_at` DESC, `id`);

CREATE TABLE `books` (
  `id` STRING(64) NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `isbn` STRING(17) NOT NULL,
  `title` STRING(255) NOT NULL,
  `description` STRING(MAX) NOT NULL,
  `price_amount` NUMERIC NOT NULL,
  `price_currency` STRING(3) NOT NULL,
  `stock` INT64 NOT NULL,
  `created_at` TIMESTAMP NOT NULL,
  `version` INT64 NOT NULL,
  CONSTRAINT `fk_books_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) PRIMARY KEY (`id`);
CREATE UNIQUE INDEX `uq_books_tenant_id_isbn` ON `books` (`tenant_id`, `isbn`);
CREATE INDEX `idx_books_tenant_id` ON `books` (`tenant_id`, `id`);
CREATE INDEX `idx_books_title` ON `books` (`title`, `id`);
CREATE INDEX `idx_books_title_desc` ON `books` (`title` DESC, `id`);
CREATE INDEX `idx_books_created_at` ON `books` (`created_at`, `id`);
CREATE INDEX `idx_books_created_at_desc` ON `books` (`created_at` DESC, `id`);

CREATE TABLE `invitations` (
  `id` STRING(64) NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `email` STRING(255) NOT NULL,
  `role` STRING(255) NOT NULL,
  `sent_at` TIMESTAMP NOT NULL,
  `expires_at` TIMESTAMP,
  `accepted_at` TIMESTAMP,
  CONSTRAINT `fk_invitations_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`) ON DELETE CASCADE
) PRIMARY KEY (`id`);
CREATE UNIQUE INDEX `uq_invitations_tenant_id_email` ON `invitations` (`tenant_id`, `email`);
CREATE INDEX `idx_invitations_tenant_id` ON `invitations` (`tenant_id`, `id`);
CREATE INDEX `idx_invitations_sent_at` ON `invitations` (`sent_at`, `id`);
CREATE INDEX `idx_invitations_sent_at_desc` ON `invitations` (`sent_at` DESC, `id`);
CREATE INDEX `idx_invitations_expires_at` ON `invitations` (`expires_at`, `id`);
CREATE INDEX `idx_invitations_expires_at_desc` ON `invitations` (`expires_at` DESC, `id`);

CREATE TABLE `orders` (
  `id` STRING(64) NOT NULL,
  `tenant_id` STRING(64) NOT NULL,
  `account_id` STRING(64) NOT NULL,
  `total_amount` NUMERIC NOT NULL,
  `total_currency` STRING(3) NOT NULL,
  `placed_at` TIMESTAMP NOT NULL,
  CONSTRAINT `fk_orders_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`),
  CONSTRAINT `fk_orders_account_id` FOREIGN KEY (`account_id`) REFERENCES `accounts` (`id`)
) PRIMARY KEY (`id`);
CREATE INDEX `idx_orders_tenant_id` ON `orders` (`tenant_id`, `id`);
CREATE INDEX `idx_orders_account_id` ON `orders` (`account_id`, `id`);
CREATE INDEX `idx_orders_placed_at` ON `orders` (`placed_at`, `id`);
CREATE INDEX `idx_orders_placed_at_desc` ON `orders` (`placed_at` DESC, `id`);

CREATE TABLE `order_lines` (
  `book_id` STRING(64) NOT NULL,
  `quantity` INT64 NOT NULL,
  `unit_price_amount` NUMERIC NOT NULL,
  `unit_price_currency` STRING(3) NOT NULL,
  `root_id` STRING(64) NOT NULL,
  `root_position` INT64 NOT NULL,
  CONSTRAINT `fk_order_lines_root_id` FOREIGN KEY (`root_id`) REFERENCES `orders` (`id`) ON DELETE CASCADE,
  CONSTRAINT `fk_order_lines_book_id` FOREIGN KEY (`book_id`) REFERENCES `books` (`id`)
) PRIMARY KEY (`root_id`, `root_position`);
CREATE INDEX `idx_order_lines_book_id` ON `order_lines` (`book_id`, `root_id`, `root_position`);
