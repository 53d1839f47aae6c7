"""What is wrong with each source: lost, partly read, dropping out, or answering with values that stand still."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from collector.readings import Quality
from collector.source import Check, SourceError
from slurrywatch.alarms.health import Fault
from slurrywatch.display import Display
from slurrywatch.model.alarm import Alarm
from slurrywatch.model.samples import Samples
from slurrywatch.plant.model import Plant
from slurrywatch.service.faults import listed
from slurrywatch.service.wiring import WiredSource

ADVICE: dict[Check, str] = {
    "link": "Check the device's power, the cable and the network.",
    "settings": "Check the protocol and the unit id, and a serial line's speed, parity and wiring.",
    "unit": "The link works. Check the unit itself, and its line to any gateway.",
    "load": "The device is overloaded. Lengthen the scan, or on Modbus set pause_between_requests.",
    "connections": "Check how many connections the device allows, and from which addresses.",
    "program": "Check that the PLC's program is running.",
}
_POOR_DROPOUTS, _POOR_WITHIN = 3, 120  # so many dropouts within so many scans make a poor link
_SOUND_AFTER = 60  # scans without one
_FIRST_POLL = 60.0  # seconds that it may take while nothing fails, as for thousands of nodes


@dataclass
class _Record:
    dropouts: deque[int] = field(default_factory=lambda: deque(maxlen=_POOR_DROPOUTS))  # their first scans
    last_missed: int | None = None
    last_error: SourceError | None = None
    is_poor: bool = False


class LinkFaults:
    def __init__(self, plant: Plant, sources: Sequence[WiredSource], on_delay: float) -> None:
        self._is_enabled, self._on_delay = plant.alarms.communication.enabled, on_delay
        self._say, self._scans = Display(plant.site).say, 0
        self._records = {wired.source.name: _Record() for wired in sources}
        self._links: dict[str, list[WiredSource]] = defaultdict(list)
        for wired in sources:
            self._links[wired.source.endpoint].append(wired)
        self.faults: list[Fault] = []
        self._poor_sentence = self._say(
            "The link to {source} at {endpoint} keeps dropping out: {cause}. Alarms come later for {pumps}."
        )

    def resume(self, active: Iterable[Alarm]) -> None:
        """A link that was poor before a restart has to prove sound first."""
        opening, messages = self._poor_sentence.partition("{cause}")[0], [alarm.message for alarm in active]
        for endpoint, units in self._links.items():
            for name in (wired.source.name for wired in units):
                if any(each.startswith(opening.format(source=name, endpoint=endpoint)) for each in messages):
                    self._records[name].is_poor = True

    def note_scan(self, latest: Samples | None) -> None:
        """One fault for a lost link, however many units and signals it carries; else one for each unit."""
        self._scans += 1
        still, faults = _standing_still(latest), []
        for units in self._links.values() if self._is_enabled else ():
            if not still and all(map(self._is_sound, units)):
                continue
            errors = [self._note(wired) for wired in units]
            if len(units) > 1 and not any(wired.answering for wired in units):
                faults.append(self._lost(units, next(filter(None, errors), None)))
                continue
            for wired, error in zip(units, errors, strict=True):
                faults += self._of_unit(wired, error, still)
        self.faults = faults

    def _is_sound(self, wired: WiredSource) -> bool:
        """A shortcut past `_note` and `_of_unit`, since nearly all are, nearly always."""
        source = wired.source
        return wired.answering and not (
            source.partial_fault or source.is_stale or self._records[source.name].is_poor
        )

    def _note(self, wired: WiredSource) -> SourceError | None:
        source, record = wired.source, self._records[wired.source.name]
        error = wired.fault or source.partial_fault
        if not error and source.is_stale:
            error = SourceError("its requests take longer than the scan allows", "load")
            if any(other.source.fault for other in self._links[source.endpoint]):
                error = SourceError(
                    "it waits behind units on the same link that do not answer, or else the scan is too short"
                )
        if error and not wired.awaits_first_beat:
            if record.last_missed != self._scans - 1:
                record.dropouts.append(self._scans)
            record.last_missed, record.last_error = self._scans, error
            record.is_poor |= (
                len(record.dropouts) == _POOR_DROPOUTS and self._scans - record.dropouts[0] <= _POOR_WITHIN
            )
        elif record.is_poor and self._scans - (record.last_missed or 0) > _SOUND_AFTER:
            record.is_poor = False
        return error

    def _of_unit(
        self, wired: WiredSource, error: SourceError | None, still: set[tuple[str, str]]
    ) -> Iterator[Fault]:
        say, record = self._say, self._records[wired.source.name]
        is_brief = record.is_poor and self._scans - max(record.dropouts, default=0) < 10
        if not (wired.answering or is_brief):
            yield self._lost([wired], error)
        elif record.is_poor and (is_brief or not error):
            yield self._fault([wired], self._poor_sentence, record.last_error)
        elif error:
            sentence = say(
                "Some readings from {source} at {endpoint} are missing: {cause}. This concerns {pumps}."
            )
            yield self._fault([wired], sentence, error)
        elif (
            pumps := list(dict.fromkeys(pump for pump, name in wired.channels if (pump, name) in still))
            if still
            else []
        ):
            sentence = say(
                "{source} at {endpoint} answers, but its values have stopped changing. They are withheld for {pumps}."
            )
            yield self._fault([wired], sentence, SourceError("", "program"), pumps)

    def _lost(self, units: Sequence[WiredSource], error: SourceError | None) -> Fault:
        sentence = self._say(
            "No readings from {source} at {endpoint}: {cause}. Results that need them are withheld for {pumps}."
        )
        return self._fault(units, sentence, error)

    def _fault(
        self,
        units: Sequence[WiredSource],
        sentence: str,
        error: SourceError | None,
        concerned: Sequence[str] = (),
    ) -> Fault:
        names = ", ".join(wired.source.name for wired in units)
        pumps = list(dict.fromkeys(pump_id for wired in units for pump_id, _ in wired.channels))
        message = sentence.format(
            source=names,
            endpoint=units[0].source.endpoint,
            cause=error or self._say("no answer yet"),
            pumps=listed(concerned or pumps),
        )
        if error and error.check:
            message += f" {self._say(ADVICE[error.check])}"
        only = pumps[0] if len(pumps) == 1 else None
        if all(wired.awaits_first_beat for wired in units):  # the heartbeat's own timeout decides
            return Fault("communication", names, "warning", message, only, math.inf, is_certain=False)
        has_failed = any(
            self._records[w.source.name].last_error for w in self._links[units[0].source.endpoint]
        )
        on_delay = self._on_delay if error or has_failed else max(self._on_delay, _FIRST_POLL)
        return Fault("communication", names, "warning", message, only, on_delay, is_certain=bool(error))


def _standing_still(latest: Samples | None) -> set[tuple[str, str]]:
    if latest is None:
        return set()
    return {
        (latest.pumps[index], column.removeprefix("quality:"))
        for column in latest.columns
        if column.startswith("quality:")
        for index in np.flatnonzero(latest[column][0] == Quality.STANDSTILL).tolist()
    }
