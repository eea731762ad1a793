SELECT c.table_name, c.column_name, c.spanner_type || IF(c.generation_expression IS NULL, '', ' GENERATED'),
  IF(c.is_nullable = 'YES', '1', '0'), IF(c.column_default IS NULL, '', 'some')
FROM information_schema.columns c
JOIN information_schema.tables t ON t.table_schema = c.table_schema AND t.table_name = c.table_name
WHERE c.table_schema = '' AND t.table_type = 'BASE TABLE';

SELECT i.table_name, IF(i.index_type = 'PRIMARY_KEY', 'PRIMARY', i.index_name), IF(i.is_unique, '1', '0'),
  c.column_name, IF(c.column_ordering = 'DESC', '1', '0'), '', IF(i.is_null_filtered, '1', '0')
FROM information_schema.indexes i
JOIN information_schema.index_columns c ON c.table_schema = i.table_schema AND c.table_name = i.table_name AND c.index_name = i.index_name
WHERE i.table_schema = '' AND NOT i.spanner_is_managed AND c.ordinal_position IS NOT NULL
ORDER BY i.table_name, i.index_name, c.ordinal_position;

SELECT k.table_name, k.constraint_name, k.column_name, p.table_name, p.column_name, IF(r.delete_rule = 'CASCADE', '1', '0')
FROM information_schema.referential_constraints r
JOIN information_schema.key_column_usage k ON k.constraint_schema = r.constraint_schema AND k.constraint_name = r.constraint_name
JOIN information_schema.key_column_usage p ON p.constraint_schema = r.unique_constraint_schema AND p.constraint_name = r.unique_constraint_name
  AND p.ordinal_position = k.position_in_unique_constraint
WHERE r.constraint_schema = ''
ORDER BY k.table_name, k.constraint_name, k.ordinal_position;
