-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE `tenants` (
  `id` VARCHAR(64) NOT NULL,
  `name` VARCHAR(255) NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  PRIMARY KEY (`id`),
  INDEX `idx_tenants_name` (`name`, `id`),
  INDEX `idx_tenants_name_desc` (`name` DESC, `id`),
  INDEX `idx_tenants_created_at` (`created_at`, `id`),
  INDEX `idx_tenants_created_at_desc` (`created_at` DESC, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `accounts` (
  `id` VARCHAR(64) NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `holder` VARCHAR(255) NOT NULL,
  `balance_amount` DECIMAL(38,9) NOT NULL,
  `balance_currency` VARCHAR(3) NOT NULL,
  `threshold` DECIMAL(38,9) NOT NULL,
  `opened_at` DATETIME(6) NOT NULL,
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`),
  INDEX `idx_accounts_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_accounts_opened_at` (`opened_at`, `id`),
  INDEX `idx_accounts_opened_at_desc` (`opened_at` DESC, `id`),
  CONSTRAINT `fk_accounts_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `staffs` (
  `id` VARCHAR(64) NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `auth_uid` VARCHAR(128) NOT NULL,
  `email` VARCHAR(255) NOT NULL,
  `role` VARCHAR(255) NOT NULL,
  `display_name` VARCHAR(255) NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  `deleted_at` DATETIME(6),
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `uq_staffs_auth_uid` (`auth_uid`),
  UNIQUE INDEX `uq_staffs_tenant_id_email` (`tenant_id`, `email`),
  INDEX `idx_staffs_role` (`role`, `id`),
  INDEX `idx_staffs_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_staffs_display_name` (`display_name`, `id`),
  INDEX `idx_staffs_display_name_desc` (`display_name` DESC, `id`),
  INDEX `idx_staffs_created_at` (`created_at`, `id`),
  INDEX `idx_staffs_created_at_desc` (`created_at` DESC, `id`),
  CONSTRAINT `fk_staffs_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `audit_entries` (
  `id` BIGINT NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `staff_id` VARCHAR(64) NOT NULL,
  `action` VARCHAR(64) NOT NULL,
  `details` MEDIUMTEXT NOT NULL,
  `recorded_at` DATETIME(6) NOT NULL,
  PRIMARY KEY (`id`),
  INDEX `idx_audit_entries_action` (`action`, `id`),
  INDEX `idx_audit_entries_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_audit_entries_staff_id` (`staff_id`, `id`),
  INDEX `idx_audit_entries_recorded_at` (`recorded_at`, `id`),
  INDEX `idx_audit_entries_recorded_at_desc` (`recorded_at` DESC, `id`),
  CONSTRAINT `fk_audit_entries_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`) ON DELETE CASCADE,
  CONSTRAINT `fk_audit_entries_staff_id` FOREIGN KEY (`staff_id`) REFERENCES `staffs` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `books` (
  `id` VARCHAR(64) NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `isbn` VARCHAR(17) NOT NULL,
  `title` VARCHAR(255) NOT NULL,
  `description` MEDIUMTEXT NOT NULL,
  `price_amount` DECIMAL(38,9) NOT NULL,
  `price_currency` VARCHAR(3) NOT NULL,
  `stock` BIGINT NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `uq_books_tenant_id_isbn` (`tenant_id`, `isbn`),
  INDEX `idx_books_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_books_title` (`title`, `id`),
  INDEX `idx_books_title_desc` (`title` DESC, `id`),
  INDEX `idx_books_created_at` (`created_at`, `id`),
  INDEX `idx_books_created_at_desc` (`created_at` DESC, `id`),
  CONSTRAINT `fk_books_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `invitations` (
  `id` VARCHAR(64) NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `email` VARCHAR(255) NOT NULL,
  `role` VARCHAR(255) NOT NULL,
  `sent_at` DATETIME(6) NOT NULL,
  `expires_at` DATETIME(6),
  `accepted_at` DATETIME(6),
  PRIMARY KEY (`id`),
  UNIQUE INDEX `uq_invitations_tenant_id_email` (`tenant_id`, `email`),
  INDEX `idx_invitations_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_invitations_sent_at` (`sent_at`, `id`),
  INDEX `idx_invitations_sent_at_desc` (`sent_at` DESC, `id`),
  INDEX `idx_invitations_expires_at` (`expires_at`, `id`),
  INDEX `idx_invitations_expires_at_desc` (`expires_at` DESC, `id`),
  CONSTRAINT `fk_invitations_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `orders` (
  `id` VARCHAR(64) NOT NULL,
  `tenant_id` VARCHAR(64) NOT NULL,
  `account_id` VARCHAR(64) NOT NULL,
  `total_amount` DECIMAL(38,9) NOT NULL,
  `total_currency` VARCHAR(3) NOT NULL,
  `placed_at` DATETIME(6) NOT NULL,
  PRIMARY KEY (`id`),
  INDEX `idx_orders_tenant_id` (`tenant_id`, `id`),
  INDEX `idx_orders_account_id` (`account_id`, `id`),
  INDEX `idx_orders_placed_at` (`placed_at`, `id`),
  INDEX `idx_orders_placed_at_desc` (`placed_at` DESC, `id`),
  CONSTRAINT `fk_orders_tenant_id` FOREIGN KEY (`tenant_id`) REFERENCES `tenants` (`id`),
  CONSTRAINT `fk_orders_account_id` FOREIGN KEY (`account_id`) REFERENCES `accounts` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `order_lines` (
  `book_id` VARCHAR(64) NOT NULL,
  `quantity` BIGINT NOT NULL,
  `unit_price_amount` DECIMAL(38,9) NOT NULL,
  `unit_price_currency` VARCHAR(3) NOT NULL,
  `root_id` VARCHAR(64) NOT NULL,
  `root_position` BIGINT NOT NULL,
  PRIMARY KEY (`root_id`, `root_position`),
  INDEX `idx_order_lines_book_id` (`book_id`, `root_id`, `root_position`),
  CONSTRAINT `fk_order_lines_root_id` FOREIGN KEY (`root_id`) REFERENCES `orders` (`id`) ON DELETE CASCADE,
  CONSTRAINT `fk_order_lines_book_id` FOREIGN KEY (`book_id`) REFERENCES `books` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;
