"""Matches a plant's signals to the columns of history files."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from collector.files.history import History
from collector.files.layout import nearest
from collector.files.options import FileOptions
from collector.readings import Readings
from slurrywatch.errors import InputError
from slurrywatch.plant.file_errors import file_errors
from slurrywatch.plant.model import Plant, known_zone
from slurrywatch.plant.signal_kinds import SIGNALS
from slurrywatch.plant.units import find_unit

#: Called with the stage, the rows done in it, and the rows that it has if known.
Progress = Callable[[str, int, int | None], None]

_SAMPLES_AT_ONCE = 40_000


class PlantHistory:
    """`plant` is the part of the plant that the files cover."""

    def __init__(self, plant: Plant, paths: Sequence[Path], options: FileOptions, progress: Progress) -> None:
        try:
            known_zone(options.timezone)
        except ValueError as error:
            raise InputError(str(error)) from error
        self.whole_plant, self._progress = plant, progress
        columns = {
            (pump_id, name): signal.column
            for pump_id, pump in plant.pumps.items()
            for name, signal in pump.signals.items()
            if signal.column is not None
        }
        if not columns:
            raise InputError("no signal in the plant file has a 'column' to read from a history file")
        if not paths:
            raise InputError("no history file is given")
        self._columns = columns
        self._rows_read = 0
        resting = {column for (_, name), column in columns.items() if SIGNALS[name].rests}
        with file_errors("--{flag}"):
            self._history = History(
                paths, list(dict.fromkeys(columns.values())), options, resting, self._count
            )
        self.plant = plant.only(self._covered_pumps(paths[0] if len(paths) == 1 else None))
        self._left_out = [pump_id for pump_id in plant.pumps if pump_id not in self.plant.pumps]
        self._require_same_units(plant)

    @property
    def first_time(self) -> int:
        return int(self._history.times[0])

    def hold_over(self, pump_id: str, signal: str, time: int, value: float) -> None:
        if (column := self._columns.get((pump_id, signal))) and not math.isnan(value):
            self._history.hold_over(column, time, value)

    @property
    def last_time(self) -> int:
        return int(self._history.times[-1])

    def _count(self, rows: int) -> None:
        self._rows_read += rows
        self._progress("Reading", self._rows_read, None)

    def _covered_pumps(self, path: Path | None) -> list[str]:
        """A pump may be missing from the files altogether, but one missing column is a mistake."""
        users: dict[str, set[str]] = defaultdict(set)
        for (pump_id, _), column in self._columns.items():
            users[column].add(pump_id)
        found = self._history.series
        with_own = {pump_id for column, pumps in users.items() if len(pumps) == 1 for pump_id in pumps}
        covered = {
            pump_id: None
            for (pump_id, _), column in self._columns.items()
            if column in found and (len(users[column]) == 1 or pump_id not in with_own)
        }
        for (pump_id, name), column in self._columns.items():
            if column not in found and (pump_id in covered or not covered):
                close = nearest(
                    column, [offered for offered in self._history.offered if offered not in found]
                )
                hint = f"; the nearest is {close!r}" if close else ""
                raise InputError(
                    f"there is no column or tag {column!r}, for the {name} of {pump_id}{hint}", path
                )
        return list(covered)

    def _require_same_units(self, plant: Plant) -> None:
        signals = {
            column: (name, plant.pumps[pump].signals[name]) for (pump, name), column in self._columns.items()
        }
        for path, column, written in self._history.units:
            name, signal = signals[column]
            dimensions = (
                ("speed", "frequency", "share") if name == "speed" else (SIGNALS[name].dimension or "share",)
            )
            theirs, ours = (
                [
                    unit and replace(unit, absolute=False)
                    for unit in (find_unit(spelling, d) for d in dimensions)
                ]
                for spelling in (written, signal.unit or "")
            )
            if any(theirs) and theirs != ours:
                raise InputError(
                    f"{column!r} is in {written} here, but in {signal.unit} in the plant file", path
                )

    def blocks(self, channels: Sequence[tuple[str, str]]) -> Iterator[Readings]:
        names = [self._columns.get(channel, "") for channel in channels]
        done = 0
        for block in self._history.blocks(names, max(_SAMPLES_AT_ONCE // len(self.plant.pumps), 10)):
            yield block
            done += len(block.times)
            self._progress("Analysing", done, len(self._history.times))

    @property
    def notes(self) -> list[str]:
        """What was left out of the files, complete once the blocks have been read."""
        words: dict[str, list[str]] = defaultdict(list)
        for (column, word), count in self._history.words.most_common():
            words[column].append(f"{count} × {word!r}")
        found = self._history.series
        notes = [
            f"{name}: bad quality for {', '.join(counts[:6])}"
            for name, counts in words.items()
            if name in found
        ]
        if self._left_out:
            notes.append(f"not in the files, so left out: {', '.join(self._left_out)}")
        return self._history.notes + notes
