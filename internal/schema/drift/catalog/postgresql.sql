SELECT t.relname::text, a.attname::text,
  replace(replace(upper(format_type(a.atttypid, a.atttypmod)), 'CHARACTER VARYING', 'VARCHAR'), 'TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ')
    || CASE a.attidentity WHEN 'd' THEN ' SERIAL' WHEN 'a' THEN ' GENERATED ALWAYS AS IDENTITY' ELSE '' END
    || coalesce(' COLLATE "' || l.collname || '"', ''),
  (NOT a.attnotnull)::int, pg_get_expr(d.adbin, d.adrelid)
FROM pg_class t
JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
LEFT JOIN pg_collation l ON l.oid = a.attcollation
LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
WHERE t.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND t.relkind IN ('r', 'p');

-- In indoption, 1 is DESC and 2 is NULLS FIRST.
SELECT t.relname::text, CASE WHEN x.indisprimary THEN 'PRIMARY' ELSE i.relname::text END, x.indisunique::int,
  coalesce(a.attname::text,
    'isostore_fold(' || substring(pg_get_indexdef(x.indexrelid, n + 1, true) FROM '^isostore_fold[(]"{0,1}([A-Za-z0-9_]+)"{0,1}::text[)]$') || ')',
    'an expression')
    || CASE WHEN NOT a.attnotnull AND x.indoption[n] IN (0, 3) THEN ' with NULL largest' ELSE '' END
    || CASE WHEN NOT x.indisvalid THEN ' of some rows' ELSE '' END,
  x.indoption[n] & 1, coalesce(pg_get_expr(x.indpred, x.indrelid), ''), 0
FROM pg_index x
JOIN pg_class t ON t.oid = x.indrelid
JOIN pg_class i ON i.oid = x.indexrelid
CROSS JOIN generate_series(0, x.indnkeyatts - 1) n
LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = x.indkey[n]
WHERE t.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND t.relkind IN ('r', 'p')
ORDER BY t.relname, i.relname, n;

SELECT t.relname::text, k.conname::text, a.attname::text, p.relname::text, b.attname::text, (k.confdeltype = 'c')::int
FROM pg_constraint k
JOIN pg_class t ON t.oid = k.conrelid
JOIN pg_class p ON p.oid = k.confrelid
CROSS JOIN generate_subscripts(k.conkey, 1) n
JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.conkey[n]
JOIN pg_attribute b ON b.attrelid = p.oid AND b.attnum = k.confkey[n]
WHERE k.contype = 'f' AND t.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
ORDER BY t.relname, k.conname, n;
