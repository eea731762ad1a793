CREATE TYPE "Item Size" AS ENUM ('small', 'Medium', 'large', 'it''s huge');
CREATE DOMAIN percent AS smallint CHECK (VALUE <= 30000);
CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE SEQUENCE "item numbers";
CREATE TABLE "Stock Items" (
  "Item ID" integer PRIMARY KEY DEFAULT nextval('"item numbers"'),
  "Name" text COLLATE any_case NOT NULL CONSTRAINT by_name UNIQUE,
  "Unit Price" numeric(5,2) NOT NULL DEFAULT 1.50,
  code char(4),
  size "Item Size" DEFAULT 'small',
  traits text[],
  rebate percent,
  weight real,
  in_stock boolean NOT NULL DEFAULT true,
  count integer,
  token uuid,
  photo bytea,
  notes text,
  "Notes" varchar(10),
  extra jsonb,
  best_before date,
  checked_at timestamp(3),
  sold_at timestamptz(0),
  doubled bigint GENERATED ALWAYS AS (count * 2::bigint) STORED,
  updated_at timestamp NOT NULL DEFAULT now()
);
COMMENT ON TABLE "Stock Items" IS 'What the shop sells.';
COMMENT ON COLUMN "Stock Items"."Name" IS 'As it is printed on the shelf.';
CREATE INDEX by_size ON "Stock Items" (size);
CREATE INDEX by_checked ON "Stock Items" (checked_at);
CREATE INDEX words ON "Stock Items" (lower(notes));
CREATE INDEX gone ON "Stock Items" (count) WHERE NOT in_stock;
CREATE TABLE categories (
  slug varchar(12) CONSTRAINT category_key PRIMARY KEY,
  parent_slug varchar(12) CONSTRAINT under REFERENCES categories,
  title varchar(700) NOT NULL
);
CREATE INDEX by_title ON categories (title);
CREATE TABLE item_categories (
  item_id integer REFERENCES "Stock Items" ON DELETE CASCADE,
  category_slug varchar(12) REFERENCES categories,
  PRIMARY KEY (item_id, category_slug)
);
CREATE TABLE shops (id serial PRIMARY KEY, owner_id integer NOT NULL, hours interval NOT NULL);
CREATE TABLE people (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, shop_id integer NOT NULL REFERENCES shops);
ALTER TABLE shops ADD FOREIGN KEY (owner_id) REFERENCES people;
CREATE TABLE visits (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, day date NOT NULL);
CREATE TABLE old_visits () INHERITS (visits);
CREATE RULE archive AS ON INSERT TO visits WHERE new.day < '1000-01-01' DO INSTEAD INSERT INTO old_visits VALUES (new.id, new.day);
CREATE TABLE log (line text);
CREATE VIEW cheap AS SELECT "Name" FROM "Stock Items";
INSERT INTO "Stock Items" ("Name", "Unit Price", code, size, traits, rebate, weight, in_stock, count, token, photo, notes, "Notes", extra, best_before, checked_at, sold_at) VALUES
  ('apple', 0.25, 'ab', 'large', '{wet}', 5, 0.1, true, -7, '00000000-0000-4000-8000-00000000000a', 'x', 'Crisp', 'a', '{"b":1,"a":[2]}', '2024-02-29', '2024-03-10 02:30:00.125', '2024-01-01 00:00:00+09'),
  ('Banana', 10, 'AB', 'Medium', NULL, 0, 2.5, false, 8388607, 'f0000000-0000-4000-8000-00000000000a', '', 'crisp ', 'B', 'null', '1960-01-01', '2024-11-03 01:30:00', NULL),
  ('Éclair', 9.99, 'é', 'small', NULL, NULL, NULL, true, 0, NULL, NULL, NULL, NULL, NULL, NULL, '1950-07-01 12:00:00', NULL),
  ('cherry ', -1, NULL, 'it''s huge', NULL, -3, -1e10, true, NULL, NULL, '\xff', '', '_', '[]', '2024-03-01', NULL, '1999-12-31 23:59:59Z'),
  ('Zest', 10, 'z', NULL, NULL, 5, 2.5, false, 3, NULL, 'X', 'é', 'A', '"x"', '2024-02-29', '2024-03-10 03:15:00', NULL);
INSERT INTO categories VALUES ('fruit', NULL, 'Fruit'), ('Citrus', 'fruit', 'fruit'), ('ñuts', 'fruit', 'Ñ');
INSERT INTO item_categories VALUES (1, 'fruit'), (2, 'fruit'), (5, 'Citrus'), (5, 'fruit');
INSERT INTO visits (day) VALUES ('2024-01-01'), ('2024-01-02');
