"""Columns that say whether a value is good, and their codes."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from collector.files.layout import squeezed, texts
from collector.files.numbers import SWITCH_WORDS
from collector.files.options import NO_COLUMN, FileError, FileOptions
from collector.files.sample import Kind, Sample
from collector.files.text import plain
from collector.readings import Qualities, Quality

_NAMES = "(?:opc|data)?(?:qualit(?:y|ät|aet|é|e|à|a)|qualidade|calidad|kwaliteit|güte|validity|valid|qual"
_NAMES += "|kvalitet|jakość|качество|kalite|isgood|dataintegrity)(?:code)?"
_STATUS = "(?:status|sts|estado|état|stato|flags?)(?:code)?"  # of a value, but alone perhaps of the pump
_CLEARLY_GOOD = ("good", "bom", "boa", "bueno", "buena", "bon", "bonne", "buono", "gut", "goed")
_CLEARLY_BAD = ("bad", "uncertain", "ruim", "malo", "mala", "mauvais", "schlecht")
_GOOD_WORDS = (*_CLEARLY_GOOD, "ok", "true", "valid")
# Words may run together, as in OPC UA's GoodClamped. The others must end, or "Board fault" would be "boa".
_ENDINGS = "(?:[aeo]|e[nr]|ée?|ay|ated|ad[ao]|data|value)?s?"
_STARTS_GOOD = re.compile(rf"good|(?:{'|'.join(_GOOD_WORDS)}){_ENDINGS}(?![^\W\d_])")
_ALARM_STATES = re.compile(
    r"normal|(high|low|hi|lo|h|l)([ _-]?\1)?([ _-]?alarm)?|alarm|warning"
)  # of true values
_LIKE_QUALITY = re.compile(
    r"fail|fault|err|invalid|comm|stale|time|question|suspect|doubt|false|miss|^[gu]$|^n?ok|^no"
)
_GOOD_CODES = ("192", "128")  # OPC DA's and WinCC's


def quality_of_long(sample: Sample, free: Sequence[int], options: FileOptions) -> int | None:
    if options.quality_column is not None:
        return next(iter(_stated(sample, options.quality_column)), None)
    named = [c for pattern in (_NAMES, _STATUS) for c in free if re.fullmatch(pattern, sample.names[c])]
    return next(iter(named or [column for column in free if _says_good(sample, column)]), None)


def qualities_of_wide(
    sample: Sample, values: Sequence[int], free: Sequence[int], options: FileOptions
) -> dict[int, int]:
    """By column of values: the one headed like it, else the one beside it, else the one for the whole row."""
    if options.quality_column is not None:
        if not (bare := _stated(sample, options.quality_column)):
            return {}
    else:
        bare = [column for column in free if _is_bare(sample, column)]
        if len(bare) == 1 and bare[0] in grade_columns(sample, free, options):
            bare = []
    by_stem = {}
    for column in free:
        parts = re.fullmatch(
            f"(.+?)(?:{_NAMES}|{_STATUS})|(?:{_NAMES}|{_STATUS})(.+)", squeezed(sample.headings[column])
        )
        parts = parts or re.fullmatch(r"(.+)[\W_]qc?", plain(sample.headings[column]))
        if parts and _may_be_codes(sample, column):
            by_stem[squeezed(parts[1] or parts[2])] = column
    found, comes_first = {}, len(bare) > 1 and bare[0] < values[0] and bare[-1] < values[-1]
    for value in values:
        name = sample.names[value]
        stems = (squeezed(sample.headings[value]), name, re.sub(r"(value|valor|wert|val|pv)y?$", "", name))
        choices = [by_stem[stem] for stem in stems if stem in by_stem]
        for column in range(value - 1, -1, -1) if comes_first else range(value + 1, len(sample.headings)):
            if column in bare or (
                column in free and column not in by_stem.values() and _says_good(sample, column)
            ):
                choices.append(column)
            if column in values or sample.kind(column) == Kind.NUMBER:
                break
        if choices := choices + (bare if len(bare) == 1 else []):
            found[value] = choices[0]
    return found


def grade_columns(sample: Sample, free: Sequence[int], options: FileOptions) -> list[int]:
    """Those headed `Quality` that grade the ore: every row has a word, and none is about a reading."""
    if options.good_quality is not None or options.quality_column is not None:
        return []
    found = []
    for column in (c for c in free if re.fullmatch(_NAMES, sample.names[c]) and sample.kind(c) == Kind.TEXT):
        words = {plain(text) for text in texts(sample.cells(column))}
        # Good and bad are not known in every language, so only a letter passes under another heading.
        is_grade = sample.names[column] == "quality" or all(len(word) <= 2 for word in words)
        known = (*_GOOD_WORDS, *_CLEARLY_BAD, *_GOOD_CODES)
        if (
            is_grade
            and words != {"b"}
            and all(w and not w.startswith(known) and not _LIKE_QUALITY.search(w) for w in words)
        ):
            found.append(column)
    return found


def _stated(sample: Sample, heading: str) -> list[int]:
    return [] if heading == NO_COLUMN else sample.stated(heading, "quality_column")


def _is_bare(sample: Sample, column: int) -> bool:
    """Whether its heading says quality and no more. Programs number the headings that repeat."""
    name = sample.names[column].rstrip("0123456789")
    if re.fullmatch(f"{_STATUS}|q", name):
        # One that follows each tag is the tag's, if it is ever empty or says good.
        return (
            _says_good(sample, column)
            or not {"192", *_CLEARLY_BAD}.isdisjoint(map(plain, texts(sample.filled(column))))
            or (_follows_each_tag(sample, name) and _may_be_codes(sample, column))
        )
    return bool(re.fullmatch(_NAMES, name)) and _may_be_codes(sample, column)


def _follows_each_tag(sample: Sample, name: str) -> bool:
    own = [column for column, each in enumerate(sample.names) if each.rstrip("0123456789") == name]
    return (
        len(own) > 1
        and all(
            column - 1 not in own
            and sample.kind(column - 1) == Kind.NUMBER
            and sample.kind(column) != Kind.NUMBER
            for column in own
        )
        and len({after - before for before, after in pairwise(own)}) == 1
        and own[1] - own[0] <= 3
        and any(plain(cell) in ("", *_GOOD_WORDS) for column in own for cell in sample.cells(column))
    )


def _may_be_codes(sample: Sample, column: int) -> bool:
    words = {text.casefold() for text in texts(sample.filled(column))}
    return not sample.has_fractions(column) and not words & (SWITCH_WORDS.keys() - {"true", "false"})


def _says_good(sample: Sample, column: int) -> bool:
    """Whether it is mostly words for quality, which a column of remarks is not, and some of them good."""
    if sample.kind(column) != Kind.TEXT:
        return False
    words = [re.split(r"[\W_]", plain(cell))[0] for cell in sample.filled(column)]
    good = sum(word in _CLEARLY_GOOD for word in words)
    return good > 0 and 2 * (good + sum(word in _CLEARLY_BAD for word in words)) > len(sample.rows)


class QualityCodes:
    """Reads the quality columns of one file."""

    def __init__(self, path: Path, stated_good: str | None) -> None:
        self._path, self._stated = path, stated_good
        self._first_bad: dict[str, tuple[int, str]] = {}  # by code: its line and heading
        self._has_good = False
        self._zero_is_good: dict[str, bool] = {}  # by heading, as its first codes tell

    def apply(self, heading: str, codes: list[str], lines: Sequence[int], quality: Qualities) -> list[int]:
        """Marks the values whose code is not good, and returns their rows."""
        self._judge_zero(heading, codes, lines)
        good = {code for code in set(codes) if self._is_good(code, heading)}
        is_good = np.array([code in good for code in codes], dtype=bool)
        self._has_good |= bool((is_good & (quality != Quality.MISSING)).any())
        rows = [
            row
            for row in np.flatnonzero(~is_good & (quality != Quality.BAD)).tolist()
            if codes[row] or quality[row] == Quality.GOOD
        ]
        for row in rows:
            self._first_bad.setdefault(codes[row], (lines[row], heading))
            quality[row] = Quality.FORCED if _is_forced(codes[row]) else Quality.BAD
        return rows

    def _judge_zero(self, heading: str, codes: list[str], lines: Sequence[int]) -> None:
        """A status of 0 throughout is no fault, though 0 is OPC DA's code for a bad quality."""
        if self._stated is not None or not codes:
            return
        if heading not in self._zero_is_good:
            is_zero = {re.sub(r"[.,]0+$", "", code) for code in set(codes)} == {"0"}
            self._zero_is_good[heading] = is_zero and _is_status(heading)
        if self._zero_is_good[heading] and (others := set(codes).intersection((*_GOOD_CODES, "1"))):
            code = min(others)
            cause = f"either 0 or {code} under {heading!r} may mean good"
            raise FileError(self._path, lines[codes.index(code)], cause, "good_quality")

    def notes(self) -> list[str]:
        return [
            f"0 under {heading!r} is taken for good; if it is not, give --good-quality"
            for heading, is_good in self._zero_is_good.items()
            if is_good
        ]

    def require_some_good(self) -> None:
        if self._first_bad and not self._has_good:
            line, heading = min(self._first_bad.values())
            codes = ", ".join(list(self._first_bad)[:5])
            cause = f"none of the quality codes {codes} under {heading!r} is known to mean good"
            raise FileError(self._path, line, cause, "good_quality")

    def _is_good(self, code: str, heading: str) -> bool:
        code = re.sub(r"[.,]0+$", "", plain(code))
        if self._stated is not None:
            return code == plain(self._stated)
        if re.search("(valid(ity)?|isgood)$", squeezed(heading)) and code.isdigit():
            return code == "1"
        if (code == "0" and self._zero_is_good.get(heading)) or (
            _is_status(heading) and _ALARM_STATES.fullmatch(code)
        ):
            return True
        return not code or code in _GOOD_CODES or (bool(_STARTS_GOOD.match(code)) and not _is_forced(code))


def _is_status(heading: str) -> bool:
    name = squeezed(heading)
    return bool(re.search(_STATUS, name)) and not re.search(_NAMES, name)


def _is_forced(code: str) -> bool:
    return code == "216" or "override" in code.casefold()  # 216 is OPC DA's local override
