-- What version 1 added to the tables of its migration: the ledger, and a dump of all rows.
CREATE TABLE isostore_migrations (
  version INT64 NOT NULL,
  name STRING(255) NOT NULL,
  checksum STRING(64) NOT NULL,
  statements_done INT64 NOT NULL,
  finished_at TIMESTAMP,
  format INT64 NOT NULL,
) PRIMARY KEY(version);
CREATE TABLE isostore_migrations_lease (
  id INT64 NOT NULL,
  owner STRING(MAX) NOT NULL,
  expires TIMESTAMP NOT NULL,
  operation STRING(MAX),
) PRIMARY KEY(id);
INSERT INTO isostore_migrations (`version`, `name`, `checksum`, `statements_done`, `finished_at`, `format`) VALUES (1, "00001_init.sql", "6af775ac8d5f2e4acb078b1f961e3174438b86b974ee2fe93ea2f284a05502f1", 10, TIMESTAMP "2026-12-24 09:07:17.178302+00", 1);
INSERT INTO isostore_migrations_lease (`id`, `owner`, `expires`, `operation`) VALUES (1, "", TIMESTAMP "1970-01-01 00:00:00+00", NULL);
INSERT INTO samples (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ("6ba7b810-9dad-11d1-80b4-00c04fd430c8", "", "", false, -2147483648, -128, -32768, -2147483648, -9223372036854775808, 0, 0, 0, 4.94065645841247e-324, NULL, TIMESTAMP "0001-01-01 00:00:00+00", NUMERIC "-0.000000001", "", "null", NULL, NUMERIC "0", "", NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 1);
INSERT INTO samples (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ("6ba7b811-9dad-11d1-80b4-00c04fd430c8", "", "", false, 0, 0, 0, 0, 0, 0, 0, 0, 0.0, b"", TIMESTAMP "0001-01-01 00:00:00+00", NUMERIC "9.5", "", "[]", "null", NUMERIC "0", "", "", false, 0, 0.0, TIMESTAMP "0001-01-01 00:00:00+00", NUMERIC "0", "", NULL, TIMESTAMP "2024-06-01 12:00:00+00", 1);
INSERT INTO samples (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ("6ba7b812-9dad-11d1-80b4-00c04fd430c8", "é 😀 ", "two\r\nlines", true, 2147483647, 127, 32767, 2147483647, 9223372036854775807, 255, 65535, 4294967295, 1.7976931348623157e+308, b"\x00\xff", TIMESTAMP "9999-12-31 23:59:59.999999+00", NUMERIC "12345678901234567890123456789.123456789", "red", '["<b>","a"]', '{"z": 1.0,  "a": 123456789012345678901234567890}', NUMERIC "12.5", "EUR", "x", true, -1, 0.1, TIMESTAMP "9999-12-31 23:59:59.999999+00", NUMERIC "-1.5", "blue", "6ba7b810-9dad-11d1-80b4-00c04fd430c8", NULL, 1);
INSERT INTO votes (`sample_id`, `voter`) VALUES ("6ba7b812-9dad-11d1-80b4-00c04fd430c8", "ann");
INSERT INTO sample_parts (`name`, `root_id`, `root_position`) VALUES ("z", "6ba7b812-9dad-11d1-80b4-00c04fd430c8", 0);
INSERT INTO sample_parts (`name`, `root_id`, `root_position`) VALUES ("a", "6ba7b812-9dad-11d1-80b4-00c04fd430c8", 1);
