-- What format version 2 adds to version 1. A new store is made by running both files.

-- 0: raised or carried on by the service. 1: found in imported history.
-- 2: the same, and `cleared` is only where that history ends, so later data may carry it on.
ALTER TABLE alarms ADD COLUMN origin INTEGER NOT NULL DEFAULT 0;

-- What the pipeline remembered of a pump after its sample at `time`: delays, frozen values, the hour under way.
-- For each of the names in turn, the data has a count and then that many values, all little-endian float64.
-- It takes the place of wear_open, which is still read for a pump that has no checkpoint.
CREATE TABLE checkpoints (
    pump TEXT NOT NULL,
    time INTEGER NOT NULL,
    columns INTEGER NOT NULL REFERENCES names,
    data BLOB NOT NULL,
    PRIMARY KEY (pump, time)
);

-- Each notification for each recipient. A raising that was sent stays until its clearing has been sent too.
-- A recipient of '' stands for all of its route's, and a route of '' for every route. It takes the place of notices.
CREATE TABLE deliveries (
    route TEXT NOT NULL,
    recipient TEXT NOT NULL,
    alarm TEXT NOT NULL,
    is_clearing INTEGER NOT NULL,
    is_sent INTEGER NOT NULL,
    PRIMARY KEY (route, recipient, alarm, is_clearing)
);
INSERT INTO deliveries SELECT route, '', alarm, is_clearing, 0 FROM notices ORDER BY rowid;
INSERT INTO deliveries SELECT '', '', id, 0, 1 FROM alarms
    WHERE cleared IS NULL OR id IN (SELECT alarm FROM notices);
DELETE FROM notices;

-- Small things that must outlast a restart, as JSON.
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL);

-- No blob can be read without its names, so they are kept twice, on different pages.
CREATE TABLE names_copy (id INTEGER PRIMARY KEY, list TEXT NOT NULL);
INSERT INTO names_copy SELECT * FROM names;
CREATE TRIGGER copy_names AFTER INSERT ON names BEGIN INSERT OR REPLACE INTO names_copy VALUES (NEW.id, NEW.list); END;
