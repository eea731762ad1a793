CREATE TABLE Stock_Items (
  Item_ID INT64 NOT NULL,
  Name STRING(MAX) NOT NULL,
  Unit_Price NUMERIC NOT NULL DEFAULT (NUMERIC '1.5'),
  code STRING(4),
  traits ARRAY<STRING(10)>,
  weight FLOAT32,
  count INT64,
  extra JSON,
  checked_at TIMESTAMP,
  xmin INT64,
  doubled FLOAT64 AS (weight * 2) STORED
) PRIMARY KEY (Item_ID DESC);
CREATE UNIQUE INDEX by_name ON Stock_Items (Name);
CREATE INDEX by_checked ON Stock_Items (checked_at);
CREATE TABLE categories (
  slug STRING(12) NOT NULL, parent_slug STRING(12), title STRING(700) NOT NULL,
  CONSTRAINT under FOREIGN KEY (parent_slug) REFERENCES categories (slug)
) PRIMARY KEY (slug);
CREATE INDEX by_title ON categories (title);
CREATE TABLE item_categories (
  Item_ID INT64 NOT NULL, category_slug STRING(12) NOT NULL,
  FOREIGN KEY (category_slug) REFERENCES categories (slug)
) PRIMARY KEY (Item_ID DESC, category_slug), INTERLEAVE IN PARENT Stock_Items ON DELETE CASCADE;
CREATE VIEW cheap SQL SECURITY INVOKER AS SELECT i.Name FROM Stock_Items AS i;
INSERT INTO Stock_Items (Item_ID, Name, Unit_Price, code, traits, weight, count, extra, checked_at, xmin) VALUES
  (1, 'apple', 0.25, 'ab', ['wet'], CAST(0.1 AS FLOAT32), -7, JSON '{"b":1}', '2024-03-10T02:30:00.000000001Z', 1),
  (2, 'Banana', 10, 'AB', NULL, CAST(2.5 AS FLOAT32), 0, JSON 'null', '2024-03-10T02:30:00.000000002Z', NULL),
  (5, 'Zest', 10, NULL, NULL, NULL, NULL, NULL, NULL, 2);
INSERT INTO categories (slug, parent_slug, title) VALUES ('fruit', NULL, 'Fruit'), ('Citrus', 'fruit', 'fruit'), ('ñuts', 'fruit', 'Ñ');
INSERT INTO item_categories (Item_ID, category_slug) VALUES (1, 'fruit'), (2, 'fruit'), (5, 'Citrus'), (5, 'fruit');
