SELECT c.table_name, c.column_name, c.spanner_type || IF(c.generation_expression IS NULL, '', ' GENERATED'),
  IF(c.is_nullable = 'YES', '1', '0'), CAST(c.column_default AS STRING),
  c.spanner_type, '', IF(STRPOS(UPPER(CAST(c.column_default AS STRING)), 'GET_NEXT_SEQUENCE_VALUE') > 0, 'sequence', ''), '', '',
  IF(c.generation_expression IS NULL, '', 'generated')
FROM information_schema.columns c
WHERE c.table_schema = ''
ORDER BY c.ordinal_position;
SELECT table_name, IF(table_type = 'BASE TABLE', 'table', LOWER(table_type)), '', '', '', ''
FROM information_schema.tables
WHERE table_schema = '';
SELECT i.table_name, i.index_name, IF(i.index_type = 'PRIMARY_KEY', '1', '0'), IF(i.is_unique, '1', '0'), '',
  IF(i.index_type IN ('PRIMARY_KEY', 'INDEX'), '', LOWER(i.index_type)), IF(i.is_null_filtered, 'null-filtered', ''),
  c.column_name, c.column_name, IF(c.column_ordering = 'DESC', '1', '0'), '0'
FROM information_schema.indexes i
JOIN information_schema.index_columns c ON c.table_schema = i.table_schema AND c.table_name = i.table_name AND c.index_name = i.index_name
WHERE i.table_schema = '' AND NOT i.spanner_is_managed AND c.ordinal_position IS NOT NULL
ORDER BY i.table_name, i.index_name, c.ordinal_position;
-- An interleaved table refers to its parent, by the columns that have the names of the parent's key.
SELECT child, name, parent, on_delete, own, other FROM (
  SELECT k.table_name AS child, k.constraint_name AS name, p.table_name AS parent, r.delete_rule AS on_delete,
    k.column_name AS own, p.column_name AS other, k.ordinal_position AS place
  FROM information_schema.referential_constraints r
  JOIN information_schema.key_column_usage k ON k.constraint_schema = r.constraint_schema AND k.constraint_name = r.constraint_name
  JOIN information_schema.key_column_usage p ON p.constraint_schema = r.unique_constraint_schema AND p.constraint_name = r.unique_constraint_name
    AND p.ordinal_position = k.position_in_unique_constraint
  WHERE r.constraint_schema = ''
  UNION ALL
  SELECT t.table_name, 'INTERLEAVE', t.parent_table_name, t.on_delete_action, c.column_name, c.column_name, c.ordinal_position
  FROM information_schema.tables t
  JOIN information_schema.index_columns c ON c.table_schema = t.table_schema AND c.table_name = t.parent_table_name AND c.index_name = 'PRIMARY_KEY'
  WHERE t.table_schema = '')
ORDER BY child, name, place;
SELECT table_name, 'check', constraint_name FROM information_schema.table_constraints
WHERE table_schema = '' AND constraint_type = 'CHECK' AND NOT STARTS_WITH(constraint_name, 'CK_IS_NOT_NULL_');
