package postgresql

// The positions are bytes of the log. With the cluster and the timeline as their source, a replica
// of another primary cannot pass for ours, nor can one that stayed with the former after a failover.
const (
	// It takes where the log is inserted, since an asynchronous commit returns before it is written.
	// At the start of a page that is beyond the header, which no replica gets past until the next record.
	written = `SELECT system_identifier || '/' || ('x' || left(pg_walfile_name(lsn), 8))::bit(32)::int || ':0-' ||
			bytes - CASE WHEN bytes % bytes_per_wal_segment = 40 THEN 40 WHEN bytes % wal_block_size = 24 THEN 24 ELSE 0 END,
			txid_current_snapshot()::text
		FROM pg_control_system(), pg_control_init(), pg_current_wal_insert_lsn() AS lsn, pg_wal_lsn_diff(lsn, '0/0') AS bytes`

	// The control file learns of a new timeline late, and only some roles may see the receiver's.
	replayed = `SELECT system_identifier || '/' || greatest(timeline_id, min_recovery_end_timeline, (SELECT received_tli FROM pg_stat_wal_receiver)) ||
			':0-' || pg_wal_lsn_diff(pg_last_wal_replay_lsn(), '0/0')
		FROM pg_control_system(), pg_control_checkpoint(), pg_control_recovery() WHERE pg_is_in_recovery()`
)
