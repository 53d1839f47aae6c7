-- What format version 7 adds to version 6.

-- Where InfluxDB has some of the samples from first to last already: the times of those that it lacks, as int64.
ALTER TABLE outbox ADD COLUMN times BLOB DEFAULT NULL;
