"""Finds out what the historians have of each pump, before anything is stored."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

from collector.historians.layout import lay_out
from collector.historians.rows import Bookmark
from collector.historians.tag import NoHistoryError, Tag
from collector.holding import idle_level
from collector.readings import Quality
from slurrywatch.errors import InputError
from slurrywatch.history.historian_feeds import Channel, Feed
from slurrywatch.history.historian_lookup import Lookup
from slurrywatch.model.samples import iso_time
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.wall_clock import now_ms

_NOTES_OF_A_KIND = 12
_AS_EARLY = 60_000  # two historians do not stamp the same reading alike
_MUCH_LATER = 3_600_000


@dataclass(frozen=True)
class Request:
    """In milliseconds. `partial` lets a pump be imported without some of its signals."""

    start: int
    end: int
    step: int | None
    partial: bool


@dataclass(frozen=True)
class Batch:
    """Pumps whose rows have the same times: a group, or one pump."""

    pump_ids: list[str]
    feeds: dict[Channel, Feed]
    tags: list[Tag]
    leading: set[Tag]
    beginning: Bookmark
    earliest: int  # the time of its first record


def first_few(notes: list[str]) -> list[str]:
    more = len(notes) - _NOTES_OF_A_KIND
    return notes[:_NOTES_OF_A_KIND] + [f"and {more:,} more like these"] * (more > 0)


class Survey:
    def __init__(self, plant: Plant, offered: Mapping[Channel, list[Feed]], request: Request) -> None:
        self._plant, self._offered, self._request = plant, offered, request
        self._now = now_ms()  # it looks past the request's end, so that the rows do not depend on that
        self._users: dict[Tag, set[str]] = defaultdict(set)
        for (pump_id, _), feeds in offered.items():
            for feed in feeds:
                self._users[feed.value].add(pump_id)
        self._lookup: Lookup  # of the batch in hand
        self._since: dict[Channel, int] = {}  # the time of its first value
        self._lacking: list[str] = []
        self.left_out: list[str] = []  # each a pump, with the reason

    @property
    def notes(self) -> list[str]:
        return first_few(self._lacking) + first_few([f"left out {text}" for text in self.left_out])

    def batch(self, pump_ids: list[str]) -> Batch | None:
        """None if the historians have nothing of these pumps."""
        start, end = self._request.start, self._request.end
        period = " to ".join(iso_time(time, self._plant.site.zone) for time in (start, end))
        lookup = self._lookup = Lookup(start, end, self._now, period)
        feeds = {channel: feed for pump_id in pump_ids for channel, feed in self._of_pump(pump_id).items()}
        if not feeds:
            return None
        tags = list(dict.fromkeys(tag for feed in feeds.values() for tag in (feed.value, *feed.companions)))
        leading = {feed.value for (_, name), feed in feeds.items() if name in SIGNALS}
        earliest = min(map(lookup.first_record, leading))
        self._require_from_first_row(feeds, earliest)
        resting = {feed.value for (_, name), feed in feeds.items() if _rests(name)}
        resting.update(tag for feed in feeds.values() for tag in feed.companions)
        surveys = {tag: lookup.first[tag] for tag in tags}
        grid, holds = lay_out(surveys, leading, resting, self._now, self._request.step)
        idling = {
            feed.value for (pump_id, name), feed in feeds.items() if self._plant.pumps[pump_id].idles(name)
        }
        idle = [
            idle_level(surveys[tag].times, surveys[tag].values) if tag in idling - leading else nan
            for tag in tags
        ]
        beginning = Bookmark(grid, holds, start, [lookup.standing[tag] for tag in tags], idle)
        covered = list(dict.fromkeys(pump_id for pump_id, _ in feeds))
        return Batch(covered, feeds, tags, leading, beginning, earliest)

    def _of_pump(self, pump_id: str) -> dict[Channel, Feed]:
        channels = [(pump_id, name) for name in self._plant.pumps[pump_id].channels]
        offers = {}
        lacking: dict[Channel, str] = {}
        for channel in (channel for channel in channels if channel in self._offered):
            try:
                offers[channel] = self._with_history(channel)
            except NoHistoryError as error:
                lacking[channel] = str(error)
        found = self._choose(offers)
        # A meter that it shares with other pumps does not show that the historian knows this one.
        signals = [
            feed.value for each in channels if each[1] in SIGNALS for feed in self._offered.get(each, ())
        ]
        own = {tag for tag in signals if len(self._users[tag]) == 1} or set(signals)
        if not any(feed.value in own and self._lookup.has_records(feed.value) for feed in found.values()):
            asked = [f"{each[1]}: {why}" for each, why in lacking.items() if self._offered[each]]
            why = "it has no values in that period" if signals else "none of its signals is in those sources"
            self.left_out.append(f"{pump_id}: {asked[0] if asked else why}")
            return {}
        needed = [
            f"{name} ({why})"
            for (_, name), why in lacking.items()
            if name in SIGNALS and (SIGNALS[name].affects_ratios or self._offered[pump_id, name])
        ]
        if needed and not self._request.partial:
            raise InputError(
                f"there is no history of {pump_id}'s {'; '.join(needed)}. Name every source in one import,"
                " since stored samples cannot be completed later, or add --partial to do without"
            )
        self._lacking += [
            f"{pump_id} is imported without {name}: {why}" for (_, name), why in lacking.items()
        ]
        return found

    def _choose(self, offers: Mapping[Channel, list[tuple[Feed, int]]]) -> dict[Channel, Feed]:
        """For each, the first that reaches back to the pump's first row, or else as far as any."""
        lookup = self._lookup
        signals = [feed.value for (_, name), feeds in offers.items() if name in SIGNALS for feed, _ in feeds]
        first_row = min(map(lookup.first_record, signals), default=0)
        chosen = {}
        for channel, feeds in offers.items():
            limit = max(first_row, min(since for _, since in feeds)) + _AS_EARLY
            early = [(feed, since) for feed, since in feeds if since <= limit]
            logged = [(feed, since) for feed, since in early if lookup.has_records(feed.value)]
            chosen[channel], self._since[channel] = (logged or early)[0]
        return chosen

    def _require_from_first_row(self, feeds: Mapping[Channel, Feed], first_row: int) -> None:
        """After a good record before the start it is only a gap, as when a stopped pump logs nothing."""
        late = [
            channel
            for channel, feed in feeds.items()
            if channel[1] in SIGNALS
            and self._since[channel] > first_row + _MUCH_LATER
            and not ((before := self._lookup.standing[feed.value]) and before[2] == Quality.GOOD)
        ]
        if late and not self._request.partial:
            pump_id, name = last = max(late, key=self._since.__getitem__)
            since, begin = (iso_time(time, self._plant.site.zone) for time in (self._since[last], first_row))
            raise InputError(
                f"{pump_id}'s {name} ({feeds[last].value}) has good values only from {since}, but the rows begin"
                f" at {begin}. Stored samples cannot be completed later, so give --from {since},"
                " name a source that has the rest, or add --partial to do without"
            )

    def _with_history(self, channel: Channel) -> list[tuple[Feed, int]]:
        """The feeds that have its history, each with the time of its first value."""
        found, causes = [], []
        for feed in self._offered[channel]:
            try:
                found.append((feed, self._lookup.first_value(feed, rests=_rests(channel[1]))))
            except NoHistoryError as error:
                causes.append(str(error))
        if found:
            return found
        if not causes:
            signal = self._plant.pumps[channel[0]].channels[channel[1]]
            causes += [f"its source is {signal.source}"] if signal.source else []
            causes.append("no historian is named for its 'column'" if signal.column else "it has no 'column'")
        raise NoHistoryError(", and ".join(causes))


def _rests(name: str) -> bool:
    return name in SIGNALS and SIGNALS[name].rests
