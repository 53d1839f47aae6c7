-- Format version 1. Times are milliseconds since 1970, UTC.

-- JSON lists of the column names or pump ids that the blobs below are laid out by.
CREATE TABLE names (id INTEGER PRIMARY KEY, list TEXT NOT NULL UNIQUE);

-- The newest scans, one row for all pumps: little-endian float32 as [column, pump].
CREATE TABLE scans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    pumps INTEGER NOT NULL REFERENCES names,
    columns INTEGER NOT NULL REFERENCES names,
    data BLOB NOT NULL
);

-- Older samples, a few minutes or more of one pump in each row, packed as codec.py describes.
CREATE TABLE series (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    pump TEXT NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    columns INTEGER NOT NULL REFERENCES names,
    data BLOB NOT NULL
);
CREATE INDEX series_by_pump ON series (pump, last, first);
CREATE INDEX series_by_age ON series (last);

-- Sums and extremes for each hour, as little-endian float32. first and last are the hour's outermost samples.
CREATE TABLE rollups (
    pump TEXT NOT NULL,
    hour INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    columns INTEGER NOT NULL REFERENCES names,
    data BLOB NOT NULL,
    PRIMARY KEY (pump, hour)
);
CREATE INDEX rollups_by_age ON rollups (hour);

CREATE TABLE alarms (
    id TEXT PRIMARY KEY,
    pump TEXT,
    kind TEXT NOT NULL,
    severity TEXT NOT NULL,
    raised INTEGER NOT NULL,
    message TEXT NOT NULL,
    subject TEXT NOT NULL,
    cleared INTEGER,
    acknowledged INTEGER
);
CREATE INDEX alarms_by_time ON alarms (raised);
CREATE INDEX alarms_active ON alarms (raised) WHERE cleared IS NULL;

-- What InfluxDB has not confirmed yet: a scan, a series row, or ready line protocol.
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    scan INTEGER REFERENCES scans ON DELETE CASCADE,
    series INTEGER REFERENCES series ON DELETE CASCADE,
    lines TEXT,
    first INTEGER, -- where only the samples from first to last of a series row are lacking
    last INTEGER
);
CREATE INDEX outbox_scans ON outbox (scan) WHERE scan IS NOT NULL;
CREATE INDEX outbox_series ON outbox (series) WHERE series IS NOT NULL;
CREATE INDEX outbox_lines ON outbox (id) WHERE lines IS NOT NULL;

-- Lines that InfluxDB refused for good.
CREATE TABLE rejected (id INTEGER PRIMARY KEY AUTOINCREMENT, line TEXT NOT NULL, reason TEXT NOT NULL);

-- Alarms that operators have put aside until a time. pump is '' for an alarm that has none.
CREATE TABLE shelves (
    pump TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    until INTEGER NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (pump, kind, subject)
);

-- Notifications that a route has yet to deliver.
CREATE TABLE notices (
    route TEXT NOT NULL,
    alarm TEXT NOT NULL,
    is_clearing INTEGER NOT NULL,
    PRIMARY KEY (route, alarm, is_clearing)
);

-- Rebuilds, samples and the like. Quantities are SI.
CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    pump TEXT NOT NULL,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    note TEXT NOT NULL,
    density REAL,
    gauge REAL,
    solids_sg REAL,
    d50 REAL,
    d95 REAL
);

-- What wear is estimated from: the means of each hour's steady samples, as little-endian float32.
CREATE TABLE wear_hours (
    pump TEXT NOT NULL,
    start INTEGER NOT NULL,
    running REAL NOT NULL,
    cavitating REAL NOT NULL,
    basis INTEGER NOT NULL,
    columns INTEGER NOT NULL REFERENCES names,
    clear BLOB,
    marginal BLOB,
    flush BLOB,
    PRIMARY KEY (pump, start)
) WITHOUT ROWID;

-- Caches, which any release may ignore: the sums of the hour under way, and each pump's tracker.
CREATE TABLE wear_open (time INTEGER NOT NULL, pumps INTEGER NOT NULL REFERENCES names, data BLOB NOT NULL);
CREATE TABLE wear_cache (pump TEXT PRIMARY KEY, events INTEGER NOT NULL, key TEXT NOT NULL, tracker TEXT NOT NULL);
