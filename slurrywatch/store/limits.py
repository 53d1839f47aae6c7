"""Keeps the store within its retention times and its size. Events and wear hours are never deleted."""

from slurrywatch.plant.outputs import StoreConfig
from slurrywatch.store.database import Database

_UNSENT = "id IN (SELECT series FROM outbox WHERE series IS NOT NULL)"
_BYTES_A_SAMPLE, _BYTES_AN_HOUR = 85, 840  # of one pump; an hour has a roll-up and what wear rests on
_CONDITION_A_SAMPLE, _CONDITION_AN_HOUR = 7, 24  # the bytes that each of its conditions adds to those
_FULL = 0.9  # of the cap; the rest is for the write-ahead log and what comes in meanwhile

#: In the order in which they are deleted at the size limit: the table, its rows, and what kind of loss that is.
_EXPENDABLE = (
    ("series", f"WHERE NOT {_UNSENT} ORDER BY last", "samples"),
    ("series", "ORDER BY last", "backlog"),
    ("rejected", "WHERE id < (SELECT max(id) FROM rejected) ORDER BY id", "history"),
    ("outbox", "WHERE lines IS NOT NULL ORDER BY id", "backlog"),
    ("rollups", "ORDER BY hour", "history"),
    ("alarms", "WHERE cleared IS NOT NULL ORDER BY raised", "history"),
)


def retention(config: StoreConfig, pumps: int, scan: float, conditions: int = 0) -> tuple[float, float]:
    """About how many seconds of samples and of roll-ups fit, at most their retention. `conditions` are all pumps'."""
    room = _FULL * config.max_size
    rolled_up = (pumps * _BYTES_AN_HOUR + conditions * _CONDITION_AN_HOUR) / 3600
    sampled = (pumps * _BYTES_A_SAMPLE + conditions * _CONDITION_A_SAMPLE) / scan
    return min(config.raw_retention, room / (sampled + rolled_up)), min(
        config.rollup_retention, room / rolled_up
    )


def used_bytes(db: Database) -> int:
    return int((db.one("PRAGMA page_count") - db.one("PRAGMA freelist_count")) * db.one("PRAGMA page_size"))


def _delete(db: Database, table: str, rows: str, most: int, *values: object) -> int:
    return db.execute(
        f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} {rows} LIMIT {most})", *values
    ).rowcount


def expire(db: Database, config: StoreConfig, now: int) -> None:
    """Samples that InfluxDB still lacks outlive their retention."""
    raw, rolled = (now - round(1000 * seconds) for seconds in (config.raw_retention, config.rollup_retention))
    for table, rows, before in (
        ("series", f"WHERE last < ? AND NOT {_UNSENT}", raw),
        ("rollups", "WHERE hour < ?", rolled),
        ("alarms", "WHERE raised < ?1 AND cleared < ?1", rolled),
    ):
        while _delete(db, table, rows, 500, before):  # in short transactions, between which scans are stored
            pass


def shrink(db: Database, config: StoreConfig) -> set[str]:
    """Returns what it deleted before its time: `samples`, InfluxDB's `backlog`, or other `history`."""
    lost = set()
    for table, rows, kind in _EXPENDABLE:
        while (excess := used_bytes(db) - _FULL * config.max_size) > 0 and _delete(
            db, table, rows, int(min(excess // 200_000 + 1, 500))
        ):
            lost.add(kind)
    if db.one("PRAGMA page_count") * db.one("PRAGMA page_size") > config.max_size:
        db.connection.executescript("PRAGMA incremental_vacuum(20000)")
    return lost
