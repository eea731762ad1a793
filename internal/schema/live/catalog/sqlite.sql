-- Only the table's own text tells a column's collation, and who wrote it. The columns of
-- a view or a virtual table are not asked for, since one that is broken would fail the query.
SELECT t.name, c.name,
  c.type
    || iif(c.pk = 1 AND upper(t.sql) GLOB '* AUTOINCREMENT[,) ' || char(10) || ']*', ' SERIAL', '')
    || iif(instr(t.sql, '"' || c.name || '" TEXT COLLATE decimal'), ' COLLATE decimal', ''),
  NOT c."notnull", c.dflt_value, c.type, '',
  CASE WHEN c.pk = 1 THEN iif(EXISTS (SELECT 1 FROM pragma_index_list(t.name) WHERE origin = 'pk'), '', 'rowid') END, '', '',
  iif(c.hidden > 1, 'generated ', '') || iif(instr(t.sql, char(10) || '  PRIMARY KEY ("'), '', 'foreign')
FROM sqlite_schema t LEFT JOIN pragma_table_xinfo(iif(t.rootpage > 0, t.name, '')) c
WHERE t.type IN ('table', 'view') AND t.name NOT GLOB 'sqlite_*'
ORDER BY c.cid;
SELECT t.name,
  CASE WHEN t.type = 'view' THEN 'view' WHEN t.rootpage = 0 THEN 'virtual table'
    WHEN t.sql GLOB 'CREATE TABLE ''*' AND EXISTS (
      SELECT 1 FROM sqlite_schema v WHERE v.type = 'table' AND v.rootpage = 0 AND instr(t.name, v.name || '_') = 1) THEN 'part of a virtual table'
    ELSE 'table' END,
  '', '', '', t.sql
FROM sqlite_schema t
WHERE t.type IN ('table', 'view') AND t.name NOT GLOB 'sqlite_*';
SELECT "table", "index", is_key, is_unique, condition, '', flags, term, "column", descending, inexact FROM (
  SELECT t.name AS "table", 'PRIMARY' AS "index", 1 AS is_key, 1 AS is_unique, '' AS flags, c.name AS term, c.name AS "column", 0 AS descending,
    EXISTS (SELECT 1 FROM pragma_index_list(t.name) i, pragma_index_xinfo(i.name) x
      WHERE i.origin = 'pk' AND x.name = c.name AND upper(x.coll) IN ('NOCASE', 'RTRIM')) AS inexact,
    c.pk AS position, '' AS condition
  FROM sqlite_schema t, pragma_table_info(iif(t.rootpage > 0, t.name, '')) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND c.pk > 0
  UNION ALL
  SELECT t.name, i.name, 0, i."unique", iif(i.origin = 'u', 'constraint', ''),
    -- Only the index's own text tells an expression: the nth is taken for the nth call of isostore_fold in it.
    coalesce(c.name, (
      SELECT 'isostore_fold(' || name || ')' FROM (
        SELECT f.name, row_number() OVER (ORDER BY instr(s.sql, 'isostore_fold("' || f.name || '")')) AS n
        FROM sqlite_schema s, pragma_table_info(s.tbl_name) f
        WHERE s.name = i.name AND instr(s.sql, 'isostore_fold("' || f.name || '")'))
      WHERE n = (SELECT count(*) FROM pragma_index_xinfo(i.name) e WHERE e.cid = -2 AND e.seqno <= c.seqno)), 'an expression'),
    c.name, c."desc", upper(c.coll) IN ('NOCASE', 'RTRIM'), c.seqno,
    iif(i.partial, (SELECT substr(sql, instr(upper(sql), 'WHERE ') + 6) FROM sqlite_schema WHERE name = i.name), '')
  FROM sqlite_schema t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
  WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' AND i.origin <> 'pk' AND c."key")
ORDER BY "table", "index", position;
SELECT t.name, k.id, k."table", k.on_delete, k."from", k."to"
FROM sqlite_schema t, pragma_foreign_key_list(t.name) k
WHERE t.type = 'table'
ORDER BY t.name, k.id, k.seq;
SELECT tbl_name, 'trigger', name FROM sqlite_schema WHERE type = 'trigger'
UNION ALL
SELECT name, 'check', '' FROM sqlite_schema WHERE type = 'table' AND (sql LIKE '% CHECK (%' OR sql LIKE '% CHECK(%');
