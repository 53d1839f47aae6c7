-- What format version 3 adds to version 2. The defaults tell a rescue that older rows lack these columns.

-- A tachometer's reading in rad/s, and the share of head that an inspection found lost.
ALTER TABLE events ADD COLUMN speed REAL DEFAULT NULL;
ALTER TABLE events ADD COLUMN head_loss REAL DEFAULT NULL;

-- The mean rise in Pa that the gauges showed while the pump stood and was flooded.
ALTER TABLE wear_hours ADD COLUMN standstill REAL DEFAULT NULL;
