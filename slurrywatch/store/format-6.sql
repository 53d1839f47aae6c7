-- What format version 6 adds to version 5: indexes, so that the pages do not slow down as the years pass.

CREATE INDEX alarms_by_clearing ON alarms (cleared);
CREATE INDEX alarms_by_pump ON alarms (pump, cleared);
CREATE INDEX events_by_pump ON events (pump);
