-- +goose NO TRANSACTION
-- +goose Up

CREATE TABLE `samples` (
  `id` STRING(36) NOT NULL,
  `string` STRING(255) NOT NULL,
  `text` STRING(MAX) NOT NULL,
  `bool` BOOL NOT NULL,
  `int` INT64 NOT NULL,
  `int8` INT64 NOT NULL,
  `int16` INT64 NOT NULL,
  `int32` INT64 NOT NULL,
  `int64` INT64 NOT NULL,
  `uint8` INT64 NOT NULL,
  `uint16` INT64 NOT NULL,
  `uint32` INT64 NOT NULL,
  `float` FLOAT64 NOT NULL,
  `bytes` BYTES(MAX),
  `time` TIMESTAMP NOT NULL,
  `decimal` NUMERIC NOT NULL,
  `color` STRING(255) NOT NULL,
  `tags` STRING(MAX) NOT NULL,
  `raw` STRING(MAX),
  `price_amount` NUMERIC NOT NULL,
  `price_currency` STRING(3) NOT NULL,
  `opt_string` STRING(255),
  `opt_bool` BOOL,
  `opt_int` INT64,
  `opt_float` FLOAT64,
  `opt_time` TIMESTAMP,
  `opt_decimal` NUMERIC,
  `opt_color` STRING(255),
  `parent_id` STRING(36),
  `deleted_at` TIMESTAMP,
  `version` INT64 NOT NULL,
  CONSTRAINT `fk_samples_parent_id` FOREIGN KEY (`parent_id`) REFERENCES `samples` (`id`)
) PRIMARY KEY (`id`);
CREATE UNIQUE INDEX `uq_samples_string_int` ON `samples` (`string`, `int`);
CREATE INDEX `idx_samples_color` ON `samples` (`color`, `id`);
CREATE INDEX `idx_samples_time` ON `samples` (`time`, `id`);
CREATE INDEX `idx_samples_time_desc` ON `samples` (`time` DESC, `id`);
CREATE INDEX `idx_samples_decimal` ON `samples` (`decimal`, `id`);
CREATE INDEX `idx_samples_decimal_desc` ON `samples` (`decimal` DESC, `id`);
CREATE INDEX `idx_samples_parent_id` ON `samples` (`parent_id`, `id`);

CREATE TABLE `sample_parts` (
  `name` STRING(20) NOT NULL,
  `root_id` STRING(36) NOT NULL,
  `root_position` INT64 NOT NULL,
  CONSTRAINT `fk_sample_parts_root_id` FOREIGN KEY (`root_id`) REFERENCES `samples` (`id`) ON DELETE CASCADE
) PRIMARY KEY (`root_id`, `root_position`);

CREATE TABLE `votes` (
  `sample_id` STRING(36) NOT NULL,
  `voter` STRING(64) NOT NULL,
  CONSTRAINT `fk_votes_sample_id` FOREIGN KEY (`sample_id`) REFERENCES `samples` (`id`) ON DELETE CASCADE
) PRIMARY KEY (`sample_id`, `voter`);
