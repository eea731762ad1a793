-- isostore:schema from=e3b0c44298fc to=fd598efb35c4 sum=5774623eb093
-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE `authors` (
  `id` VARCHAR(64) NOT NULL,
  `name` VARCHAR(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `books` (
  `id` VARCHAR(64) NOT NULL,
  `author_id` VARCHAR(64) NOT NULL,
  `isbn` VARCHAR(32) NOT NULL,
  `title` VARCHAR(255) NOT NULL,
  `shelf` BIGINT NOT NULL,
  `stock` BIGINT NOT NULL,
  `published_at` DATETIME(6) NOT NULL,
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `uq_books_isbn` (`isbn`),
  INDEX `idx_books_shelf` (`shelf`, `id`),
  INDEX `idx_books_author_id_published_at_desc` (`author_id`, `published_at` DESC, `id`),
  INDEX `idx_books_author_id` (`author_id`, `id`),
  INDEX `idx_books_published_at` (`published_at`, `id`),
  INDEX `idx_books_published_at_desc` (`published_at` DESC, `id`),
  CONSTRAINT `fk_books_author_id` FOREIGN KEY (`author_id`) REFERENCES `authors` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `orders` (
  `id` VARCHAR(64) NOT NULL,
  `customer` VARCHAR(255) NOT NULL,
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `order_lines` (
  `sku` VARCHAR(32) NOT NULL,
  `quantity` BIGINT NOT NULL,
  `root_id` VARCHAR(64) NOT NULL,
  `root_position` BIGINT NOT NULL,
  PRIMARY KEY (`root_id`, `root_position`),
  CONSTRAINT `fk_order_lines_root_id` FOREIGN KEY (`root_id`) REFERENCES `orders` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;
