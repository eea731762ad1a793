-- What version 1 added to the tables of its migration: the ledger, and a dump of all rows.
CREATE TABLE IF NOT EXISTS "isostore_migrations" (
  "version" BIGINT NOT NULL,
  "name" VARCHAR(255) COLLATE "C" NOT NULL,
  "checksum" VARCHAR(64) COLLATE "C" NOT NULL,
  "statements_done" BIGINT NOT NULL,
  "finished_at" TIMESTAMPTZ,
  "format" BIGINT NOT NULL,
  CONSTRAINT "pk_isostore_migrations" PRIMARY KEY ("version")
);
INSERT INTO public.isostore_migrations (version, name, checksum, statements_done, finished_at, format) VALUES (1, '00001_init.sql', '62ebf8f0519aff0c2ae59611953a5cf1874d301886b37b3a98bf14048d3a1a1e', 10, '2026-12-24 05:37:16.654687-03:30', 1);
INSERT INTO public.samples (id, string, text, bool, "int", int8, int16, int32, int64, uint8, uint16, uint32, "float", bytes, "time", "decimal", color, tags, raw, price_amount, price_currency, opt_string, opt_bool, opt_int, opt_float, opt_time, opt_decimal, opt_color, parent_id, deleted_at, version) VALUES ('6ba7b810-9dad-11d1-80b4-00c04fd430c8', '', '', false, -2147483648, -128, -32768, -2147483648, -9223372036854775808, 0, 0, 0, 5e-324, NULL, '0001-12-31 20:29:08-03:30:52 BC', -0.000000001, '', 'null', NULL, 0.000000000, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 1);
INSERT INTO public.samples (id, string, text, bool, "int", int8, int16, int32, int64, uint8, uint16, uint32, "float", bytes, "time", "decimal", color, tags, raw, price_amount, price_currency, opt_string, opt_bool, opt_int, opt_float, opt_time, opt_decimal, opt_color, parent_id, deleted_at, version) VALUES ('6ba7b811-9dad-11d1-80b4-00c04fd430c8', '', '', false, 0, 0, 0, 0, 0, 0, 0, 0, 0, '\x', '0001-12-31 20:29:08-03:30:52 BC', 9.500000000, '', '[]', 'null', 0.000000000, '', '', false, 0, 0, '0001-12-31 20:29:08-03:30:52 BC', 0.000000000, '', NULL, '2024-06-01 09:30:00-02:30', 1);
INSERT INTO public.samples (id, string, text, bool, "int", int8, int16, int32, int64, uint8, uint16, uint32, "float", bytes, "time", "decimal", color, tags, raw, price_amount, price_currency, opt_string, opt_bool, opt_int, opt_float, opt_time, opt_decimal, opt_color, parent_id, deleted_at, version) VALUES ('6ba7b812-9dad-11d1-80b4-00c04fd430c8', 'é 😀 ', E'two\r\nlines', true, 2147483647, 127, 32767, 2147483647, 9223372036854775807, 255, 65535, 4294967295, 1.7976931348623157e+308, '\x00ff', '9999-12-31 20:29:59.999999-03:30', 12345678901234567890123456789.123456789, 'red', '["<b>","a"]', '{"z": 1.0,  "a": 123456789012345678901234567890}', 12.500000000, 'EUR', 'x', true, -1, 0.1, '9999-12-31 20:29:59.999999-03:30', -1.500000000, 'blue', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', NULL, 1);
INSERT INTO public.votes (sample_id, voter) VALUES ('6ba7b812-9dad-11d1-80b4-00c04fd430c8', 'ann');
INSERT INTO public.sample_parts (name, root_id, root_position) VALUES ('z', '6ba7b812-9dad-11d1-80b4-00c04fd430c8', 0);
INSERT INTO public.sample_parts (name, root_id, root_position) VALUES ('a', '6ba7b812-9dad-11d1-80b4-00c04fd430c8', 1);
