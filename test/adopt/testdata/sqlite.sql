CREATE TABLE "Stock Items" (
  "Item ID" INTEGER PRIMARY KEY,
  "Name" NVARCHAR(20) NOT NULL COLLATE NOCASE UNIQUE,
  "Unit Price" DECIMAL(5,2) NOT NULL DEFAULT 1.50,
  code STRING,
  size TEXT DEFAULT 'small' CHECK (size <> 'none'),
  weight REAL,
  in_stock BOOLEAN NOT NULL DEFAULT 1,
  count,
  photo BLOB,
  notes VARCHAR(2),
  extra JSON,
  best_before DATE,
  checked_at DATETIME,
  sold_at TIMESTAMP,
  doubled AS (weight * 2),
  updated_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX by_size ON "Stock Items" (size);
CREATE INDEX by_checked ON "Stock Items" (checked_at);
CREATE INDEX words ON "Stock Items" (lower(notes));
CREATE INDEX gone ON "Stock Items" (count) WHERE NOT in_stock;
CREATE TABLE categories (slug VARCHAR(12) PRIMARY KEY, parent_slug VARCHAR(12) REFERENCES Categories, title TEXT NOT NULL DEFAULT 'untitled');
CREATE INDEX by_title ON categories (title);
CREATE TABLE item_categories (
  item_id REFERENCES "Stock Items" ON DELETE CASCADE,
  category_slug TEXT REFERENCES categories (slug),
  PRIMARY KEY (item_id, category_slug)
);
CREATE TABLE shops (id INTEGER PRIMARY KEY AUTOINCREMENT, owner_id INT NOT NULL REFERENCES people);
CREATE TABLE people (id INTEGER PRIMARY KEY, shop_id INT NOT NULL REFERENCES shops);
CREATE TABLE log (line TEXT);
CREATE VIEW cheap AS SELECT "Name" FROM "Stock Items";
CREATE VIRTUAL TABLE search USING fts5(body);
INSERT INTO "Stock Items" ("Name", "Unit Price", code, size, weight, in_stock, count, photo, notes, extra, best_before, checked_at, sold_at) VALUES
  ('apple', 0.1 + 0.2, 'ab', 'large', 0.1, 'true', -7, x'78', 'Crisp', '{"b": 1}', '2024-02-29', '2024-03-10T02:30:00.125+09:00', 1700000000),
  ('Banana', 10, 12, 'Medium', 2, 0, 8388607, x'', x'6372697370', '1', '1960-01-01 00:00:00', 1709999999, NULL),
  ('Éclair', '9.99', 'é', 'small', NULL, 't', 0, NULL, NULL, NULL, NULL, '2024-03-09 20:00', NULL),
  ('cherry ', -1, NULL, 'it''s huge', -1e10, 1, NULL, 'text', '', '[]', '2024-03-01T00:00:00Z', 2460379.25, 0),
  ('Zest', 10, 'Z', NULL, 2, 'F', 3, x'58', 'é', '"x"', '2024-02-29', '2024-03-09 18:00:00.5 +0000 UTC', NULL);
INSERT INTO categories VALUES ('fruit', NULL, 'Fruit'), ('Citrus', 'fruit', 'fruit'), ('ñuts', 'fruit', 'Ñ');
INSERT INTO item_categories VALUES (1, 'fruit'), (2, 'fruit'), (5, 'Citrus'), (5, 'fruit');
