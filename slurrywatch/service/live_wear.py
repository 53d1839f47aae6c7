"""Saves the live wear trackers' hours to the store, and rebuilds trackers from it between scans."""

import logging
import math
import sqlite3
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from analytics.wear.hour import HOUR_MS
from slurrywatch.errors import ServiceError
from slurrywatch.influx.measurements import WearLines
from slurrywatch.pipeline.pipeline import Outcome, Pipeline
from slurrywatch.service.store_writer import StoreEntry
from slurrywatch.store import events, lock, replay, unfinished, wear
from slurrywatch.store.database import Database
from slurrywatch.wear.assessment import WearAssessment
from slurrywatch.wear.stage import TrackerWithEvents
from slurrywatch.wear.summary import wear_figures

_log = logging.getLogger(__name__)

_POLL_SCANS, _POLL_SECONDS = 3, (1.0, 3.0)  # between looks for new events and imports; the least and the most
_SPREAD_OVER = 600.0  # seconds at most, for all pumps to learn from an hour
_LEAST_AT_ONCE = 10
_CACHE_EVERY = 24  # hours; the pumps take turns


class LiveWear:
    """`figures` has each pump's latest `wear_figures`, or None until its first tracker is made.

    `held` are the pumps whose stored past is unfinished. Each keeps the tracker that it has, if any.
    """

    def __init__(self, pipeline: Pipeline, on_error: Callable[[Exception], None]) -> None:
        self._on_error = on_error
        self._pipeline, self._fleet = pipeline, pipeline.fleet
        self.figures: list[dict[str, Any] | None] = [None] * len(self._fleet)
        self.held: set[int] = set()
        self.cut_short: list[str] = []  # those of them on which no command is at work
        self._is_failing = False
        self._revision: tuple[int, int] | None = None
        self._polled_at = -np.inf
        self._poll_every = float(np.clip(_POLL_SCANS * self._fleet.plant.scan, *_POLL_SECONDS))
        self._unmade: dict[int, TrackerWithEvents | None] = {}
        self._lines = WearLines(self._fleet)
        self._caches: dict[str, tuple[int, wear.Cached]] = {}
        self._past_revision: int | None = None
        self._made_from: dict[int, int] = {}  # the revision of each tracker's past
        pipeline.wear.hours_at_once = max(
            _LEAST_AT_ONCE, math.ceil(len(self._fleet) * self._fleet.plant.scan / _SPREAD_OVER)
        )
        pipeline.wear.observers.append(self._observe)
        for index in range(len(self._fleet)):
            self._unmade[index] = None
            pipeline.wear.replace(index, None)

    def _observe(self, index: int, assessment: WearAssessment, now: int) -> None:
        self.figures[index] = wear_figures(assessment)
        self._lines(index, assessment, now, self.figures[index])
        is_its_turn = (now // HOUR_MS - index) % _CACHE_EVERY == 0 and index not in self._unmade
        if is_its_turn and (tracked := self._pipeline.wear.trackers[index]):
            self._cache(index, tracked)

    def _cache(self, index: int, tracked: TrackerWithEvents) -> None:
        pump_id = self._fleet.ids[index]
        self._caches[pump_id] = (
            self._made_from[index],
            replay.to_cache(tracked, self._pipeline.events[pump_id]),
        )

    @property
    def is_making_trackers(self) -> bool:
        return any(figures is None and index not in self.held for index, figures in enumerate(self.figures))

    def work(self, seconds: float) -> None:
        """Look for new events and imports, and spend up to so long on the trackers that have to be made."""
        started = time.monotonic()
        if self._unmade.keys() <= self.held and started - self._polled_at < self._poll_every:
            return
        self._polled_at = started
        try:
            with Database(self._fleet.plant.store.path) as db, db.transaction(writing=False):
                is_importing = lock.has_import(db.path.parent)  # before the first query fixes what is seen
                self._take_events(db)
                self._hold_unfinished(db)
                if not is_importing:
                    self._warn_of_unfinished(db)
                    self._take_pasts(db)
                for index in list(self._unmade):
                    if index in self.held:
                        self._unmade[index] = None
                    elif not self._make(db, index, started + seconds):
                        break
            self._is_failing = False
        except (sqlite3.Error, ServiceError) as error:
            if not self._is_failing:
                _log.error("wear and events cannot be read from the store: %s", error)
            self._is_failing = True
            self._on_error(error)

    def _take_events(self, db: Database) -> None:
        if (revision := events.revision(db)) != self._revision:
            before = self._pipeline.events
            self._pipeline.set_events(events.read(db))
            self._revision = revision
            for index, pump_id in enumerate(self._fleet.ids):
                if self._pipeline.events[pump_id] != before[pump_id]:
                    self._unmade[index] = None  # the old tracker serves until the new one is made

    def _take_pasts(self, db: Database) -> None:
        if (revision := wear.revision(db)) != self._past_revision:
            for index, made_from in self._made_from.items():
                if wear.revision_of(db, self._fleet.ids[index]) != made_from:
                    self._unmade[index] = None
            self._past_revision = revision

    def _hold_unfinished(self, db: Database) -> None:
        halfway = unfinished.pumps(db)
        self.held = {index for index, pump_id in enumerate(self._fleet.ids) if pump_id in halfway}

    def _warn_of_unfinished(self, db: Database) -> None:
        cut_short = [self._fleet.ids[index] for index in sorted(self.held)]
        if set(cut_short) - set(self.cut_short):
            for advice in unfinished.advice(db, self._fleet.plant.pumps):
                _log.warning("%s", advice)
        self.cut_short = cut_short

    def _begin(self, db: Database, index: int) -> TrackerWithEvents:
        plant, pump_id = self._fleet.plant, self._fleet.ids[index]
        logged = self._pipeline.events[pump_id]
        self._made_from[index] = wear.revision_of(db, pump_id)
        tracked = replay.from_cache(db, plant, pump_id, logged)
        is_blank = not (tracked.tracker.until or self._pipeline.wear.trackers[index])
        return (replay.stand_in(plant, pump_id, logged) if is_blank else None) or tracked

    def _make(self, db: Database, index: int, deadline: float) -> bool:
        pump_id = self._fleet.ids[index]
        tracked = self._unmade[index] = self._unmade[index] or self._begin(db, index)
        until = tracked.tracker.until
        for _ in replay.catch_up(db, pump_id, tracked):
            if time.monotonic() > deadline:
                return False
        del self._unmade[index]
        if tracked.is_stand_in:
            self._unmade[index] = None  # once every other pump has its wear
        elif tracked.tracker.until - until > _CACHE_EVERY * HOUR_MS:
            self._cache(index, tracked)
        self._pipeline.wear.replace(index, tracked)
        return time.monotonic() < deadline

    def fill(self, entry: StoreEntry, outcome: Outcome) -> None:
        """Add the wear hours, caches and InfluxDB lines of this scan to its store entry."""
        if outcome.hours:
            entry.writes.append(partial(wear.save_hours, hours=outcome.hours))
        if self._caches:
            entry.caches.append(partial(wear.cache_if_current, trackers=self._caches))
        entry.lines += [text for _, _, text in self._lines.take()]
        self._caches = {}
