"""Tables with a row for each machine, in which a column says whose row it is."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from collector.files.layout import TimeColumns, split_unit, squeezed, texts
from collector.files.numbers import SWITCH_WORDS, looks_numeric
from collector.files.options import NO_COLUMN, FileError, FileOptions, Wanted
from collector.files.ordering import in_time_order, rises
from collector.files.paged import Paged, mapped, pages_of
from collector.files.sample import Kind, Sample
from collector.files.spool import Spool, Spooled
from collector.files.text import plain

_NAMES = ("pump", "pumpid", "pumpno", "pumpname", "pumptag", "bomba", "pumpe", "pompe", "pompa")
_STATES = (
    *SWITCH_WORDS,
    "run",
    "stop",
    "ein",
    "aus",
    "ligada",
    "desligada",
    "marcha",
    "parada",
    "marche",
    "arrêt",
)
_LEADS = "lead|duty|standby|master|selected|priority|führung|líder"
_REMARKS = "comment|coment|remark|^not[ae]s?$|bemerkung|kommentar|observ|remarque|message|meldung|event|alarm"
_MOST_LABELS = 6  # columns that are followed through the file in case they tell machines apart


def owned_name(tag: str, owner: str) -> str:
    """For one machine's part of a tag that several use."""
    return f"{tag} of {owner}"


def find_labels(
    sample: Sample, free: Sequence[int], keys: Sequence[int], wanted: Wanted, options: FileOptions
) -> list[int]:
    """The columns that may say whose row it is, the likeliest first. `keys` hold a row's time and tag."""
    if options.pump_column is not None:
        return (
            [] if options.pump_column == NO_COLUMN else sample.stated(options.pump_column, "pump_column")[:1]
        )
    if (named := sample.named(_NAMES, (c for c in free if sample.filled(c)))) is not None:
        return [named]
    ids = _ids(wanted.owners.values())
    words = [column for column in free if sample.kind(column) == Kind.TEXT]
    words.sort(key=lambda column: ids.isdisjoint(map(plain, sample.filled(column))))
    stamps = list(zip(*(texts(sample.cells(column)) for column in keys), strict=True))
    numbered = [
        column
        for column in (free if len(set(stamps)) < len(stamps) else ())
        if sample.kind(column) == Kind.NUMBER
        and 1 < len(set(cells := texts(sample.cells(column)))) <= len(cells) / 2
        and len(set(zip(stamps, cells, strict=True))) == len(stamps)
        and (not sample.has_fractions(column) or not ids.isdisjoint(cells))
    ]
    return (words + numbered)[:_MOST_LABELS]


def key_columns(times: Iterable[TimeColumns | None]) -> list[int]:
    return [
        c
        for each in times
        if each
        for c in (*each.columns, each.milliseconds, each.half_day, each.zone)
        if c is not None
    ]


def _ids(owners: Iterable[Sequence[str]]) -> set[str]:
    return {plain(owner) for each in owners for owner in each}


@dataclass(frozen=True, eq=False)
class Labels:
    """One column's text in each row, as an index into `texts`."""

    heading: str
    texts: Sequence[str]
    codes: Paged

    @cached_property
    def first_rows(self) -> dict[int, int]:
        """Of each code that any row has, in the codes' order."""
        found: dict[int, int] = {}
        for start, page in pages_of(self.codes):
            codes, rows = np.unique(page, return_index=True)
            for code, row in zip(codes.tolist(), rows.tolist(), strict=True):
                found.setdefault(code, start + row)
        return dict(sorted(found.items()))

    def present(self) -> list[str]:
        return [text for code in self.first_rows if (text := self.texts[code])]

    def _are_named(self) -> Paged:
        return mapped(np.array([bool(text) for text in self.texts], dtype=bool).take, self.codes)

    def is_of_pumps(self) -> bool:
        return squeezed(split_unit(self.heading)[0]) in _NAMES

    def only_mentions_pumps(self, is_shared: bool) -> bool:
        """As a remark does, or the name of the pump that leads. Tags that pumps share may be the leader's."""
        name = squeezed(self.heading)
        if re.search(_REMARKS, name) or (re.search(_LEADS, name) and not is_shared):
            return True
        # Merged cells are mostly empty too, but begin with a name.
        named = self._are_named()
        return not self.is_of_pumps() and not named[:1].all() and 2 * named.count() < len(named)

    def filled_down(self, spool: Spool) -> "Labels":
        """Where a name stands only on the first of its rows, as merged cells are saved."""
        named = self._are_named()
        if named.all() or len(self.present()) < named.count():
            return self
        filled, last = Spooled(spool, np.int32), self.codes[0]
        for _, codes, own in pages_of(self.codes, named):
            latest = np.maximum.accumulate(np.where(own, np.arange(len(own)), -1))
            filled.append(np.where(latest < 0, last, codes[latest]))
            last = filled[-1]
        return Labels(self.heading, self.texts, filled)

    def part_times(self, times: Paged) -> bool:
        """Whether rows often share a time, and then differ in this column."""
        if rises(times):
            return False
        repeated, parted = 0, 0
        for own_times, codes in in_time_order(times, self.codes):
            repeats = np.diff(own_times) == 0
            repeated += int(repeats.sum())
            parted += int((repeats & (np.diff(codes[np.lexsort((codes, own_times))]) != 0)).sum())
        return parted >= max(0.2 * len(times), 0.5 * repeated, 1)


def _may_be_others(present: Sequence[str], owners: Collection[Sequence[str]]) -> bool:
    """A column headed `pump` may as well hold its state, a reading, or another name for the only one."""
    words, ids = set(map(plain, present)), _ids(owners)
    is_reading = all(map(looks_numeric, words)) and any(re.search(r"[.,]\d*[1-9]", word) for word in words)
    if is_reading or ("0" in words and words <= {"0", "1"}) or not words.isdisjoint(_STATES):
        return False
    if len(words) != 1 or len(ids) != 1:
        return True
    # P-102 is not P-101, and nor is pump 2; but a model's name or a place's may be.
    theirs, ours = squeezed(*words), squeezed(*ids)
    (stem, number), (own_stem, own_number) = (
        (re.sub(r"\d.*", "", name), re.sub(r"^\D*0*", "", name)) for name in (theirs, ours)
    )
    if not own_number:
        return theirs != ours and (not number or stem == own_stem)
    return bool(number) and number != own_number and stem in ("", own_stem, *_NAMES)


def choose_labels(
    path: Path,
    line: int,
    candidates: Sequence[Labels],
    times: Paged,
    owners: Collection[Sequence[str]],
    *,
    is_stated: bool,
    has_own_tags: bool,
) -> Labels | None:
    """The column that parts these rows among the machines, if any. `owners` has those of each tag."""
    ids = _ids(owners)
    is_shared = any(len(each) > 1 for each in owners)
    for labels in candidates:
        # Where each machine has its own tags, a column that names a machine says only which leads.
        if not ids.isdisjoint(map(plain, labels.present())) and (
            is_stated
            or not (has_own_tags or labels.only_mentions_pumps(is_shared))
            or labels.part_times(times)
        ):
            return labels
    for labels in candidates if ids else ():
        present = labels.present()
        is_named = is_stated or (
            labels.is_of_pumps() and not has_own_tags and _may_be_others(present, owners)
        )
        if present and ids.isdisjoint(map(plain, present)) and (is_named or labels.part_times(times)):
            ours = ", ".join(sorted({owner for each in owners for owner in each})[:5])
            cause = (
                f"the column {labels.heading!r} parts the rows among {', '.join(present[:5])},"
                f" but the plant file has {ours}"
            )
            has_clocks = any((page % 86_400_000).any() for page in times.pages())
            if not is_named and not has_clocks and all(map(looks_numeric, present)):
                cause += "; if it holds the hour of the day, head it 'Hour'"
            raise FileError(path, line, cause, "pump_column")
    return None
