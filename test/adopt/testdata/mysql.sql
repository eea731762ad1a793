CREATE TABLE `Stock Items` (
  `Item ID` SMALLINT UNSIGNED NOT NULL AUTO_INCREMENT PRIMARY KEY,
  `Name` VARCHAR(20) NOT NULL COMMENT 'As it is printed on the shelf.',
  `Unit Price` DECIMAL(5,2) NOT NULL DEFAULT 1.50,
  code CHAR(4) CHARACTER SET latin1,
  size ENUM('small','Medium','large','it''s huge') DEFAULT 'small',
  traits SET('wet','dry','cold'),
  made YEAR,
  weight FLOAT,
  ratio DOUBLE(6,2),
  in_stock TINYINT(1) NOT NULL DEFAULT 1,
  flags BIT(6),
  count MEDIUMINT,
  digest BINARY(4),
  photo TINYBLOB,
  notes TEXT,
  best_before DATE,
  checked_at DATETIME(3),
  opens TIME,
  doubled DOUBLE AS (weight * 2) VIRTUAL,
  updated_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  UNIQUE KEY by_name (`Name`),
  KEY by_size (size),
  KEY by_checked (checked_at),
  FULLTEXT KEY words (notes)
) DEFAULT CHARSET=utf8mb3 COMMENT 'What the shop sells.';
CREATE TABLE categories (
  slug VARCHAR(12) NOT NULL PRIMARY KEY,
  parent_slug VARCHAR(12),
  title VARCHAR(700) NOT NULL,
  KEY by_title (title),
  CONSTRAINT under FOREIGN KEY (parent_slug) REFERENCES categories (slug)
) DEFAULT CHARSET=latin1;
CREATE TABLE item_categories (
  item_id SMALLINT UNSIGNED NOT NULL,
  category_slug VARCHAR(12) NOT NULL,
  PRIMARY KEY (item_id, category_slug),
  FOREIGN KEY (item_id) REFERENCES `Stock Items` (`Item ID`) ON DELETE CASCADE,
  FOREIGN KEY (category_slug) REFERENCES categories (slug)
) DEFAULT CHARSET=latin1;
CREATE TABLE shops (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, owner_id INT NOT NULL, hours TIME NOT NULL);
CREATE TABLE people (id INT NOT NULL AUTO_INCREMENT PRIMARY KEY, shop_id INT NOT NULL, FOREIGN KEY (shop_id) REFERENCES shops (id));
ALTER TABLE shops ADD FOREIGN KEY (owner_id) REFERENCES people (id);
CREATE TABLE log (line TEXT);
CREATE VIEW cheap AS SELECT `Name` FROM `Stock Items`;
INSERT INTO `Stock Items` (`Name`, `Unit Price`, code, size, traits, made, weight, ratio, in_stock, flags, count, digest, photo, notes, best_before, checked_at, opens) VALUES
  ('apple', 0.25, 'ab', 'large', 'wet,cold', 2024, 0.1, 1.25, 1, 5, -7, 'abcd', 'x', 'Crisp', '2024-02-29', '2024-03-10 02:30:00.125', '09:00'),
  ('Banana', 10, 'AB', 'Medium', 'dry', 1999, 2.5, -3, 0, 0, 8388607, 'ABCD', '', 'crisp ', '1960-01-01', '2024-11-03 01:30:00', NULL),
  ('Éclair', 9.99, 'é', 'small', '', 0, NULL, NULL, 2, 63, 0, NULL, NULL, NULL, NULL, '1950-07-01 12:00:00', NULL),
  ('cherry ', -1, NULL, 'it''s huge', NULL, NULL, -1e10, 0, 1, NULL, NULL, x'00000001', x'ff', '', '2024-03-01', NULL, NULL),
  ('Zest', 10, 'z', NULL, 'cold', 2024, 2.5, 7, 0, 1, 3, 'abcd', 'X', 'é', '2024-02-29', '2024-03-10 03:15:00', NULL);
INSERT INTO categories VALUES ('fruit', NULL, 'Fruit'), ('Citrus', 'fruit', 'fruit'), ('ñuts', 'fruit', 'Ñ');
INSERT INTO item_categories VALUES (1, 'fruit'), (2, 'fruit'), (5, 'Citrus'), (5, 'fruit');
