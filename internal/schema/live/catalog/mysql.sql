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
    ELSE QUOTE(c.column_default) END,
  c.column_type, c.collation_name, IF(c.extra LIKE '%auto_increment%', 'auto_increment', ''), c.column_comment, '',
  CONCAT_WS(' ', IF(c.generation_expression <> '', 'generated', NULL), IF(c.extra LIKE '%on update%', 'touched', NULL))
FROM information_schema.columns c
WHERE c.table_schema = DATABASE()
ORDER BY c.ordinal_position;
SELECT table_name, IF(table_type = 'BASE TABLE', 'table', LOWER(table_type)), table_comment, '', IF(engine = 'InnoDB', '', engine), ''
FROM information_schema.tables
WHERE table_schema = DATABASE();
SELECT table_name, index_name, index_name = 'PRIMARY', non_unique = 0, '',
  IF(index_type IN ('BTREE', 'HASH'), '', LOWER(index_type)), '',
  CONCAT(column_name, COALESCE(CONCAT('(', sub_part, ')'), '')), column_name, collation = 'D', sub_part IS NOT NULL
FROM information_schema.statistics
WHERE table_schema = DATABASE()
ORDER BY table_name, index_name, seq_in_index;
SELECT k.table_name, k.constraint_name,
  IF(k.referenced_table_schema = DATABASE(), k.referenced_table_name, CONCAT(k.referenced_table_schema, '.', k.referenced_table_name)),
  r.delete_rule, k.column_name, k.referenced_column_name
FROM information_schema.key_column_usage k
JOIN information_schema.referential_constraints r ON r.constraint_name = k.constraint_name AND r.table_name = k.table_name
WHERE k.table_schema = DATABASE() AND r.constraint_schema = DATABASE() AND k.referenced_table_name IS NOT NULL
ORDER BY k.table_name, k.constraint_name, k.ordinal_position;
SELECT event_object_table, 'trigger', trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()
UNION ALL
SELECT table_name, 'check', constraint_name FROM information_schema.table_constraints
WHERE table_schema = DATABASE() AND constraint_type = 'CHECK';
