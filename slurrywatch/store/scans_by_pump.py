"""The scans that are not regrouped yet, for a caller that asks for one pump after another."""

from slurrywatch.model.samples import Samples
from slurrywatch.store import samples
from slurrywatch.store.database import Database


class ScansByPump:
    """A scan holds all pumps, so they are read again only when the times or the store's scans change."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._read_for: tuple[int | None, ...] = ()
        self._parts: list[tuple[Samples, dict[str, int]]] = []

    def of(self, pump_id: str, start: int = 0, end: int = samples.FOREVER) -> list[Samples]:
        """Oldest first. Call it within a transaction."""
        ids = self._db.execute("SELECT (SELECT min(id) FROM scans), (SELECT max(id) FROM scans)").fetchone()
        if (asked := (start, end, *ids)) != self._read_for:
            self._read_for, self._parts = (), []
            for part in samples.unregrouped(self._db, start, end):
                self._parts.append((part, {each: index for index, each in enumerate(part.pumps)}))
            self._read_for = asked
        return [part.of_pump(places[pump_id]) for part, places in self._parts if pump_id in places]
