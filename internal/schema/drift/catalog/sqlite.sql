-- Only the table's own text tells a column's collation.
SELECT t.name, c.name,
  c.type
    || iif(instr(t.sql, '"' || c.name || '" TEXT COLLATE decimal'), ' COLLATE decimal', ''),
  NOT c."notnull", c.dflt_value
FROM sqlite_schema t, pragma_table_info(t.name) c
WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*';

SELECT "table", "index", is_unique, "column", descending, condition, 0 FROM (
  SELECT t.name AS "table", 'PRIMARY' AS "index", 1 AS is_unique, c.name AS "column", 0 AS descending, c.pk AS position, '' AS condition
  FROM sqlite_schema t, pragma_table_info(t.name) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND c.pk > 0
  UNION ALL
  SELECT t.name, i.name, i."unique", coalesce(c.name, 'an expression'), c."desc", c.seqno,
    iif(i.partial, (SELECT substr(sql, instr(upper(sql), 'WHERE ') + 6) FROM sqlite_schema WHERE name = i.name), '')
  FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND i.origin <> 'pk' AND c."key")
ORDER BY "table", "index", position;

SELECT t.name, k.id, k."from", k."table", k."to", k.on_delete = 'CASCADE'
FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
WHERE t.type = 'table'
ORDER BY t.name, k.id, k.seq;
