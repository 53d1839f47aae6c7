-- What format version 4 adds to version 3. The defaults tell a rescue that older rows lack these columns.

-- How often the condition has come, and when a surging sump last brought it.
ALTER TABLE alarms ADD COLUMN count INTEGER NOT NULL DEFAULT 1;
ALTER TABLE alarms ADD COLUMN surged INTEGER DEFAULT NULL;

-- Since when the condition has been gone, while its alarm is held.
ALTER TABLE alarms ADD COLUMN away INTEGER DEFAULT NULL;

-- 1 for an alarm that the service cleared before anyone acknowledged it, while it waits for that.
ALTER TABLE alarms ADD COLUMN is_returned INTEGER NOT NULL DEFAULT 0;
CREATE INDEX alarms_returned ON alarms (raised) WHERE is_returned;

-- Who did what. `user` is '' where no login is set, `about` says what it was done to, and `text` is the user's own.
CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user TEXT NOT NULL,
    action TEXT NOT NULL,
    time INTEGER NOT NULL,
    pump TEXT,
    alarm TEXT,
    about TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE INDEX journal_by_time ON journal (time);
CREATE INDEX journal_by_alarm ON journal (alarm) WHERE alarm IS NOT NULL;
