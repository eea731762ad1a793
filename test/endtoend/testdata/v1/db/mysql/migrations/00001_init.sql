-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE `samples` (
  `id` CHAR(36) NOT NULL,
  `string` VARCHAR(255) NOT NULL,
  `text` MEDIUMTEXT NOT NULL,
  `bool` BOOLEAN NOT NULL,
  `int` BIGINT NOT NULL,
  `int8` BIGINT NOT NULL,
  `int16` BIGINT NOT NULL,
  `int32` BIGINT NOT NULL,
  `int64` BIGINT NOT NULL,
  `uint8` BIGINT NOT NULL,
  `uint16` BIGINT NOT NULL,
  `uint32` BIGINT NOT NULL,
  `float` DOUBLE NOT NULL,
  `bytes` MEDIUMBLOB,
  `time` DATETIME(6) NOT NULL,
  `decimal` DECIMAL(38,9) NOT NULL,
  `color` VARCHAR(255) NOT NULL,
  `tags` MEDIUMTEXT NOT NULL,
  `raw` MEDIUMTEXT,
  `price_amount` DECIMAL(38,9) NOT NULL,
  `price_currency` VARCHAR(3) NOT NULL,
  `opt_string` VARCHAR(255),
  `opt_bool` BOOLEAN,
  `opt_int` BIGINT,
  `opt_float` DOUBLE,
  `opt_time` DATETIME(6),
  `opt_decimal` DECIMAL(38,9),
  `opt_color` VARCHAR(255),
  `parent_id` CHAR(36),
  `deleted_at` DATETIME(6),
  `version` BIGINT NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE INDEX `uq_samples_string_int` (`string`, `int`),
  INDEX `idx_samples_color` (`color`, `id`),
  INDEX `idx_samples_time` (`time`, `id`),
  INDEX `idx_samples_time_desc` (`time` DESC, `id`),
  INDEX `idx_samples_decimal` (`decimal`, `id`),
  INDEX `idx_samples_decimal_desc` (`decimal` DESC, `id`),
  INDEX `idx_samples_parent_id` (`parent_id`, `id`),
  CONSTRAINT `fk_samples_parent_id` FOREIGN KEY (`parent_id`) REFERENCES `samples` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `sample_parts` (
  `name` VARCHAR(20) NOT NULL,
  `root_id` CHAR(36) NOT NULL,
  `root_position` BIGINT NOT NULL,
  PRIMARY KEY (`root_id`, `root_position`),
  CONSTRAINT `fk_sample_parts_root_id` FOREIGN KEY (`root_id`) REFERENCES `samples` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;

CREATE TABLE `votes` (
  `sample_id` CHAR(36) NOT NULL,
  `voter` VARCHAR(64) NOT NULL,
  PRIMARY KEY (`sample_id`, `voter`),
  CONSTRAINT `fk_votes_sample_id` FOREIGN KEY (`sample_id`) REFERENCES `samples` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;
