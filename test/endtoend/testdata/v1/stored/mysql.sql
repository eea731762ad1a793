-- What version 1 added to the tables of its migration: the ledger, and a dump of all rows.
CREATE TABLE IF NOT EXISTS `isostore_migrations` (
  `version` BIGINT NOT NULL,
  `name` VARCHAR(255) NOT NULL,
  `checksum` VARCHAR(64) NOT NULL,
  `statements_done` BIGINT NOT NULL,
  `finished_at` DATETIME(6),
  `format` BIGINT NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 /*!80017 COLLATE=utf8mb4_0900_bin */ /*M! COLLATE=utf8mb4_nopad_bin */;
INSERT INTO `isostore_migrations` (`version`, `name`, `checksum`, `statements_done`, `finished_at`, `format`) VALUES (1,'00001_init.sql','41b95c006c379977468fe77e8b6a674cfeb37073376555da0f8773c4c0b6ef53',3,'2026-12-24 09:07:16.522355',1);
INSERT INTO `samples` (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ('6ba7b810-9dad-11d1-80b4-00c04fd430c8','','',0,-2147483648,-128,-32768,-2147483648,-9223372036854775808,0,0,0,5e-324,NULL,'0001-01-01 00:00:00.000000',-0.000000001,'','null',NULL,0.000000000,'',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1);
INSERT INTO `samples` (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ('6ba7b811-9dad-11d1-80b4-00c04fd430c8','','',0,0,0,0,0,0,0,0,0,0,'','0001-01-01 00:00:00.000000',9.500000000,'','[]','null',0.000000000,'','',0,0,0,'0001-01-01 00:00:00.000000',0.000000000,'',NULL,'2024-06-01 12:00:00.000000',1);
INSERT INTO `samples` (`id`, `string`, `text`, `bool`, `int`, `int8`, `int16`, `int32`, `int64`, `uint8`, `uint16`, `uint32`, `float`, `bytes`, `time`, `decimal`, `color`, `tags`, `raw`, `price_amount`, `price_currency`, `opt_string`, `opt_bool`, `opt_int`, `opt_float`, `opt_time`, `opt_decimal`, `opt_color`, `parent_id`, `deleted_at`, `version`) VALUES ('6ba7b812-9dad-11d1-80b4-00c04fd430c8','é 😀 ','two\r\nlines',1,2147483647,127,32767,2147483647,9223372036854775807,255,65535,4294967295,1.7976931348623157e308,0x00FF,'9999-12-31 23:59:59.999999',12345678901234567890123456789.123456789,'red','[\"<b>\",\"a\"]','{\"z\": 1.0,  \"a\": 123456789012345678901234567890}',12.500000000,'EUR','x',1,-1,0.1,'9999-12-31 23:59:59.999999',-1.500000000,'blue','6ba7b810-9dad-11d1-80b4-00c04fd430c8',NULL,1);
INSERT INTO `votes` (`sample_id`, `voter`) VALUES ('6ba7b812-9dad-11d1-80b4-00c04fd430c8','ann');
INSERT INTO `sample_parts` (`name`, `root_id`, `root_position`) VALUES ('z','6ba7b812-9dad-11d1-80b4-00c04fd430c8',0);
INSERT INTO `sample_parts` (`name`, `root_id`, `root_position`) VALUES ('a','6ba7b812-9dad-11d1-80b4-00c04fd430c8',1);
