-- A domain is read as the type that it is made from.
WITH RECURSIVE domains (id, base, modifier, required) AS (
  SELECT oid, typbasetype, typtypmod, typnotnull FROM pg_type WHERE typtype = 'd'
  UNION ALL
  SELECT d.id, y.typbasetype, greatest(d.modifier, y.typtypmod), d.required OR y.typnotnull
  FROM domains d JOIN pg_type y ON y.oid = d.base AND y.typtype = 'd')
SELECT t.relname::text, a.attname::text,
  replace(replace(upper(format_type(a.atttypid, a.atttypmod)), 'CHARACTER VARYING', 'VARCHAR'), 'TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ')
    || CASE a.attidentity WHEN 'd' THEN ' SERIAL' WHEN 'a' THEN ' GENERATED ALWAYS AS IDENTITY' ELSE '' END
    || coalesce(' COLLATE "' || l.collname || '"', ''),
  (NOT a.attnotnull AND m.required IS NOT TRUE)::int, pg_get_expr(d.adbin, d.adrelid),
  format_type(coalesce(m.base, a.atttypid), coalesce(m.modifier, a.atttypmod)), l.collname::text,
  CASE WHEN a.attidentity <> '' THEN (
      SELECT min(objid::regclass::text) FROM pg_depend
      WHERE refclassid = 'pg_class'::regclass AND refobjid = t.oid AND refobjsubid = a.attnum AND classid = 'pg_class'::regclass AND deptype = 'i')
    ELSE replace(substring(pg_get_expr(d.adbin, d.adrelid) FROM '^nextval[(]+''(.*)''::(?:text[)]::)?regclass[)]$'), '''''', '''') END,
  col_description(t.oid, a.attnum),
  (SELECT json_agg(enumlabel ORDER BY enumsortorder)::text FROM pg_enum WHERE enumtypid = coalesce(m.base, a.atttypid)),
  concat_ws(' ', CASE WHEN a.attgenerated <> '' THEN 'generated' END, CASE WHEN a.attidentity = 'a' THEN 'always' END,
    CASE WHEN NOT l.collisdeterministic THEN 'inexact' END, CASE WHEN m.id IS NOT NULL THEN 'domain' END,
    CASE WHEN NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = t.oid AND conname = ('pk_' || t.relname)::name) THEN 'foreign' END)
FROM pg_class t
JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
LEFT JOIN domains m ON m.id = a.atttypid AND NOT EXISTS (SELECT FROM pg_type WHERE oid = m.base AND typtype = 'd')
LEFT JOIN pg_collation l ON l.oid = a.attcollation
LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
WHERE t.relnamespace IN (SELECT oid FROM pg_namespace WHERE nspname = ANY (current_schemas(false)) AND nspname <> 'pg_catalog')
  AND t.relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_table_is_visible(t.oid)
ORDER BY a.attnum;
SELECT t.relname::text,
  CASE WHEN n.nspname <> current_schema() THEN 'elsewhere' WHEN t.relkind IN ('r', 'p') THEN 'table' WHEN t.relkind = 'f' THEN 'foreign table' ELSE 'view' END,
  obj_description(t.oid, 'pg_class'),
  (SELECT min(p.relname::text) FROM pg_inherits JOIN pg_class p ON p.oid = inhparent WHERE inhrelid = t.oid), '', ''
FROM pg_class t JOIN pg_namespace n ON n.oid = t.relnamespace
WHERE t.relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_table_is_visible(t.oid) AND n.nspname <> 'pg_catalog';
-- In indoption, 1 is DESC and 2 is NULLS FIRST.
SELECT t.relname::text, i.relname::text, x.indisprimary::int, x.indisunique::int, coalesce(pg_get_expr(x.indpred, x.indrelid), ''),
  CASE WHEN NOT x.indisvalid THEN 'invalid' WHEN m.amname NOT IN ('btree', 'hash') THEN m.amname::text ELSE '' END,
  CASE WHEN EXISTS (SELECT FROM pg_constraint WHERE conrelid = t.oid AND conindid = i.oid AND contype IN ('u', 'x')) THEN 'constraint' ELSE '' END,
  coalesce(a.attname::text,
    'isostore_fold(' || substring(pg_get_indexdef(x.indexrelid, n + 1, true) FROM '^isostore_fold[(]"{0,1}([A-Za-z0-9_]+)"{0,1}::text[)]$') || ')',
    'an expression')
    || CASE WHEN NOT a.attnotnull AND x.indoption[n] IN (0, 3) THEN ' with NULL largest' ELSE '' END
    || CASE WHEN NOT x.indisvalid THEN ' of some rows' ELSE '' END,
  a.attname::text, x.indoption[n] & 1, 0
FROM pg_index x
JOIN pg_class t ON t.oid = x.indrelid
JOIN pg_class i ON i.oid = x.indexrelid
JOIN pg_am m ON m.oid = i.relam
CROSS JOIN generate_series(0, x.indnkeyatts - 1) n
LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = x.indkey[n]
WHERE t.relnamespace <> 'pg_catalog'::regnamespace AND pg_table_is_visible(t.oid)
ORDER BY t.relname, i.relname, n;
SELECT t.relname::text, k.conname::text, CASE WHEN pg_table_is_visible(p.oid) THEN p.relname::text ELSE p.oid::regclass::text END,
  CASE k.confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' ELSE '' END, a.attname::text, b.attname::text
FROM pg_constraint k
JOIN pg_class t ON t.oid = k.conrelid
JOIN pg_class p ON p.oid = k.confrelid
CROSS JOIN generate_subscripts(k.conkey, 1) n
JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.conkey[n]
JOIN pg_attribute b ON b.attrelid = p.oid AND b.attnum = k.confkey[n]
WHERE k.contype = 'f' AND k.conparentid = 0 AND pg_table_is_visible(t.oid)
ORDER BY t.relname, k.conname, n;
SELECT t.relname::text, part.kind, part.name FROM (
  SELECT tgrelid AS id, 'trigger' AS kind, tgname::text AS name FROM pg_trigger WHERE NOT tgisinternal
  UNION ALL
  SELECT ev_class, 'rule', rulename::text FROM pg_rewrite WHERE rulename <> '_RETURN'
  UNION ALL
  SELECT conrelid, 'check', conname::text FROM pg_constraint WHERE contype = 'c') part
JOIN pg_class t ON t.oid = part.id
WHERE pg_table_is_visible(t.oid);
