package mysql

// The positions are GTIDs. MariaDB keeps the last of each domain, as domain-server-number.
// With the server in the source, a replica of another primary cannot pass for ours.
const (
	written = `SELECT gtids FROM (SELECT
		/*!80017 IF(@@GLOBAL.gtid_mode = 'ON', @@GLOBAL.gtid_executed, '') */
		/*M! REGEXP_REPLACE(@@GLOBAL.gtid_binlog_pos, '-([0-9]+)(,|$)', ':0-\\1\\2') */
		AS gtids) AS p WHERE gtids <> '' AND @@log_bin AND NOT @@read_only`

	replayed = `SELECT gtids FROM (SELECT
		/*!80017 @@GLOBAL.gtid_executed */
		/*M! REGEXP_REPLACE(@@GLOBAL.gtid_slave_pos, '-([0-9]+)(,|$)', ':0-\\1\\2') */
		AS gtids) AS p WHERE gtids <> ''`
)
