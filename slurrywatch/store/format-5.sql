-- What format version 5 adds to version 4. The defaults tell a rescue that older rows lack these columns.

-- The signal that a `baseline` is for, and what a job was booked under and cost.
ALTER TABLE events ADD COLUMN condition TEXT DEFAULT NULL;
ALTER TABLE events ADD COLUMN work_order TEXT DEFAULT NULL;
ALTER TABLE events ADD COLUMN cost REAL DEFAULT NULL;

-- JSON lists of [name, material, supplier, cost], and of [name, value, unit].
ALTER TABLE events ADD COLUMN parts TEXT DEFAULT NULL;
ALTER TABLE events ADD COLUMN measurements TEXT DEFAULT NULL;

-- A cache: the sums of a pump's roll-ups from the hour `start` up to `until`, as totals.py describes them.
-- A row goes as soon as one of those roll-ups changes.
CREATE TABLE totals (
    pump TEXT NOT NULL,
    until INTEGER NOT NULL,
    start INTEGER NOT NULL,
    watched REAL NOT NULL,
    running REAL NOT NULL,
    starts REAL NOT NULL,
    with_starts REAL NOT NULL,
    tonnes REAL NOT NULL,
    with_tonnes REAL NOT NULL,
    PRIMARY KEY (pump, until, start)
) WITHOUT ROWID;
CREATE TRIGGER rollup_added AFTER INSERT ON rollups BEGIN
    DELETE FROM totals WHERE pump = NEW.pump AND until > NEW.hour AND start <= NEW.hour;
END;
CREATE TRIGGER rollup_deleted AFTER DELETE ON rollups BEGIN
    DELETE FROM totals WHERE pump = OLD.pump AND until > OLD.hour AND start <= OLD.hour;
END;
CREATE TRIGGER rollup_changed AFTER UPDATE ON rollups BEGIN
    DELETE FROM totals WHERE pump IN (OLD.pump, NEW.pump) AND until > OLD.hour AND start <= OLD.hour;
END;
