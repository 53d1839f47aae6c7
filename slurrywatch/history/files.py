"""Matches a plant's signals to the columns of history files."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from collector.files.history import History
from collector.files.layout import nearest
from collector.files.options import FileOptions, Wanted
from collector.files.points import Place, Points
from collector.files.reader import read_files
from collector.readings import Quality, Readings
from slurrywatch.errors import InputError
from slurrywatch.history.parts import rows_in_a_block
from slurrywatch.history.written_units import is_unit, require_same_units
from slurrywatch.plant.file_errors import file_errors
from slurrywatch.plant.model import Plant, known_zone
from slurrywatch.plant.signal_kinds import SIGNALS

#: Called with the stage, the rows done in it, and the rows that it has if known.
Progress = Callable[[str, int, int | None], None]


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
            for name, signal in pump.channels.items()
            if signal.column is not None
        }
        if not any(name in SIGNALS for _, name in columns):
            raise InputError("no signal in the plant file has a 'column' to read from a history file")
        if not paths:
            raise InputError("no history file is given")
        self._rows_read = 0
        owners: dict[str, list[str]] = defaultdict(list)
        for (pump_id, _), column in columns.items():
            owners[column] += [] if pump_id in owners[column] else [pump_id]
        wanted = Wanted(dict(owners), is_unit)
        with file_errors("--{flag}"):
            files = read_files(paths, wanted, options, self._count)
        of_signals = {channel: column for channel, column in columns.items() if channel[1] in SIGNALS}
        resting = {column for (_, name), column in of_signals.items() if SIGNALS[name].rests}
        following = {*columns.values()} - {
            *of_signals.values()
        }  # so that a condition changes no other result
        #: The first file, if the files have no times.
        self.test_sheet = None if files[0].points is None else files[0].path
        idling = {column for (pump_id, name), column in columns.items() if plant.pumps[pump_id].idles(name)}
        with file_errors("--{flag}"):
            self._found = (
                Points(files, wanted)
                if self.test_sheet
                else History(files, wanted, options, resting, following, idling & following)
            )
        self._series = {
            channel: self._found.name_of(column, channel[0]) for channel, column in columns.items()
        }
        self._only_path = paths[0] if len(paths) == 1 else None
        self.plant = plant.only(self._covered_pumps(of_signals))
        self._left_out = [pump_id for pump_id in plant.pumps if pump_id not in self.plant.pumps]
        self._lacking = [
            f"there is no column or tag {column!r}, so the condition {name} of {pump_id} is left out"
            for (pump_id, name), column in columns.items()
            if pump_id in self.plant.pumps and self._series[pump_id, name] not in self._found.series
        ]
        signals = defaultdict(list)
        for (pump_id, name), column in columns.items():
            for key in {column, self._series[pump_id, name]} if pump_id in self.plant.pumps else ():
                signals[key].append((name, plant.pumps[pump_id].channels[name]))
        require_same_units(self._found.units, signals)

    @property
    def _history(self) -> History:
        if not isinstance(self._found, History):
            cause = "has no dates and times, so it is a test sheet and no history; give it to analyze"
            raise InputError(f"{cause}, or name its times with --time-column", self.test_sheet)
        return self._found

    def require_values(self) -> None:
        if not any((series.quality == Quality.GOOD).any() for series in self._found.series.values()):
            raise InputError("; ".join(["no column has a usable value", *self.notes[:8]]), self._only_path)

    @property
    def first_time(self) -> int:
        return int(self._history.times[0])

    def hold_over(self, pump_id: str, signal: str, time: int, value: float) -> None:
        if (series := self._series.get((pump_id, signal))) and not math.isnan(value):
            self._history.hold_over(series, time, value)

    @property
    def last_time(self) -> int:
        return int(self._history.times[-1])

    def _count(self, rows: int) -> None:
        self._rows_read += rows
        self._progress("Reading", self._rows_read, None)

    def _covered_pumps(self, columns: dict[tuple[str, str], str]) -> list[str]:
        """A pump may be missing from the files altogether, but one missing column is a mistake."""
        users: dict[str, set[str]] = defaultdict(set)
        series_of = {channel: self._series[channel] for channel in columns}
        for (pump_id, _), series in series_of.items():
            users[series].add(pump_id)
        found = self._found.series
        with_own = {pump_id for pumps in users.values() if len(pumps) == 1 for pump_id in pumps}
        covered = {
            pump_id: None
            for (pump_id, _), series in series_of.items()
            if series in found and (len(users[series]) == 1 or pump_id not in with_own)
        }
        for (pump_id, name), column in columns.items():
            if self._series[pump_id, name] not in found and (pump_id in covered or not covered):
                close = nearest(
                    column, [each for each in self._found.offered if each not in self._found.tags.values()]
                )
                hint = f"; the nearest is {close!r}" if close else ""
                if column in self._found.tags.values():
                    hint = "; only other pumps' rows have it"
                raise InputError(
                    f"there is no column or tag {column!r}, for the {name} of {pump_id}{hint}",
                    self._only_path,
                )
        return list(covered)

    def points(self, channels: Sequence[tuple[str, str]]) -> tuple[list[Place], Readings]:
        """The rows of a test sheet."""
        assert isinstance(self._found, Points)
        return self._found.places, self._found.readings([self._series.get(each, "") for each in channels])

    def blocks(self, channels: Sequence[tuple[str, str]]) -> Iterator[Readings]:
        names = [self._series.get(channel, "") for channel in channels]
        done = 0
        for block in self._history.blocks(names, rows_in_a_block(self.plant)):
            yield block
            done += len(block.times)
            self._progress("Analysing", done, len(self._history.times))

    @property
    def notes(self) -> list[str]:
        """What was left out of the files, complete once the blocks have been read."""
        words: dict[str, list[str]] = defaultdict(list)
        for (column, word), count in self._found.words.most_common():
            words[column].append(f"{count} × {word!r}")
        found = {*self._found.series, *self._found.tags.values()}
        notes = [
            f"{name}: bad quality for {', '.join(counts[:6])}"
            for name, counts in words.items()
            if name in found
        ]
        notes += [
            f"{name}: has no values"
            for name, series in self._found.series.items()
            if (series.quality == Quality.MISSING).all()
        ]
        if self._left_out:
            notes.append(f"not in the files, so left out: {', '.join(self._left_out)}")
        return self._found.notes + notes + self._lacking
