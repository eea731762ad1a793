-- Only the table's own text tells a column's collation.
SELECT t.name, c.name,
  c.type
    || iif(c.pk = 1 AND upper(t.sql) GLOB '* AUTOINCREMENT[,) ' || char(10) || ']*', ' SERIAL', '')
    || iif(instr(t.sql, '"' || c.name || '" TEXT COLLATE decimal'), ' COLLATE decimal', ''),
  NOT c."notnull", c.dflt_value
FROM sqlite_schema t, pragma_table_info(t.name) c
WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*';

SELECT "table", "index", is_unique, "column", descending, condition, 0 FROM (
  SELECT t.name AS "table", 'PRIMARY' AS "index", 1 AS is_unique, c.name AS "column", 0 AS descending, c.pk AS position, '' AS condition
  FROM sqlite_schema t, pragma_table_info(t.name) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND c.pk > 0
  UNION ALL
  SELECT t.name, i.name, i."unique",
    -- Only the index's own text tells an expression: the nth is taken for the nth call of isostore_fold in it.
    coalesce(c.name, (
      SELECT 'isostore_fold(' || name || ')' FROM (
        SELECT f.name, row_number() OVER (ORDER BY instr(s.sql, 'isostore_fold("' || f.name || '")')) AS n
        FROM sqlite_schema s, pragma_table_info(s.tbl_name) f
        WHERE s.name = i.name AND instr(s.sql, 'isostore_fold("' || f.name || '")'))
      WHERE n = (SELECT count(*) FROM pragma_index_xinfo(i.name) e WHERE e.cid = -2 AND e.seqno <= c.seqno)), 'an expression'),
    c."desc", c.seqno,
    iif(i.partial, (SELECT substr(sql, instr(upper(sql), 'WHERE ') + 6) FROM sqlite_schema WHERE name = i.name), '')
  FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND i.origin <> 'pk' AND c."key")
ORDER BY "table", "index", position;

SELECT t.name, k.id, k."from", k."table", k."to", k.on_delete = 'CASCADE'
FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
WHERE t.type = 'table'
ORDER BY t.name, k.id, k.seq;
