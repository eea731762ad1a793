SELECT c.table_name, c.column_name,
  CONCAT(
    CASE c.column_type WHEN 'tinyint(1)' THEN 'BOOLEAN' WHEN 'bigint(20)' THEN 'BIGINT' ELSE UPPER(c.column_type) END,
    IF(c.extra LIKE '%auto_increment%', ' SERIAL', ''),
    IF(c.collation_name NOT IN ('utf8mb4_0900_bin', 'utf8mb4_nopad_bin'), CONCAT(' COLLATE ', c.collation_name), ''),
    IF(c.generation_expression <> '', ' GENERATED', '')),
  c.is_nullable = 'YES',
  -- MariaDB spells the lack of a default as NULL, and MySQL an empty one as nothing.
  -- MySQL 8.0.19 shows that of a long column only in extra.
  CASE WHEN c.extra LIKE 'DEFAULT_GENERATED%' THEN c.extra
    WHEN c.column_default IS NULL OR c.is_nullable = 'YES' AND c.column_default = 'NULL' THEN ''
    ELSE QUOTE(c.column_default) END
FROM information_schema.columns c
WHERE c.table_schema = DATABASE() AND c.table_name IN (
  SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE');

SELECT table_name, index_name, non_unique = 0, CONCAT(column_name, COALESCE(CONCAT('(', sub_part, ')'), '')), collation = 'D', '', 0
FROM information_schema.statistics
WHERE table_schema = DATABASE()
ORDER BY table_name, index_name, seq_in_index;

SELECT k.table_name, k.constraint_name, k.column_name, k.referenced_table_name, k.referenced_column_name, r.delete_rule = 'CASCADE'
FROM information_schema.key_column_usage k
JOIN information_schema.referential_constraints r ON r.constraint_name = k.constraint_name
WHERE k.table_schema = DATABASE() AND r.constraint_schema = DATABASE() AND k.referenced_table_name IS NOT NULL
ORDER BY k.table_name, k.constraint_name, k.ordinal_position;
