"""Line protocol, with times in milliseconds. Every number is a float, so no two types can conflict."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from slurrywatch.conditions.table import named_by, normal_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.samples import Samples

_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\n": r"\ "})
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})
_UNWRITABLE_BACKSLASH = re.compile(r"\\(?=[\\,= ]|$)")


def tag_value(text: str) -> str:
    """The text as InfluxDB holds it. Servers disagree on a backslash before a separator, so it gets a twin."""
    return _UNWRITABLE_BACKSLASH.sub("\u29f5", text)


def series_key(measurement: str, tags: Mapping[str, str | None]) -> str:
    pairs = (
        f",{key}={tag_value(text).translate(_TAG_ESCAPES)}" for key, text in sorted(tags.items()) if text
    )
    return measurement + "".join(pairs)


def line(
    measurement: str, tags: Mapping[str, str | None], fields: Mapping[str, float | str | None], time: int
) -> str:
    written = (
        f'{key}="{value.translate(_TEXT_ESCAPES)}"'
        if isinstance(value, str)
        else f"{key}={float(value):.13g}"
        for key, value in fields.items()
        if value is not None and (isinstance(value, str) or math.isfinite(value))
    )
    return f"{series_key(measurement, tags)} {','.join(written)} {time}"


@lru_cache(maxsize=100_000)
def _key(site: str, pump_id: str, condition: tuple[str, str] | None) -> str:
    tags = {"site": site, "pump": pump_id}
    return (
        series_key("condition", tags | {"name": condition[0], "unit": condition[1]})
        if condition
        else series_key("pump", tags)
    )


def sample_lines(site: str, samples: Samples) -> list[str]:
    """A line for each pump and time that has any value, and one for each of its conditions."""
    lines = _lines(site, samples, {column: column for column in samples.columns if column in FIELDS}, None)
    for column in samples.columns:
        if condition := named_by(column):
            lines += _lines(site, samples, {"value": column, "normal": normal_column(column)}, condition)
    return lines


def _lines(
    site: str, samples: Samples, columns: dict[str, str], condition: tuple[str, str] | None
) -> list[str]:
    """Rows with the same fields share one template."""
    fields = list(columns)
    table = np.array([samples[column].ravel() for column in columns.values()]).T
    keys = [_key(site, pump_id, condition) for pump_id in samples.pumps] * len(samples.times)
    times = np.repeat(samples.times, len(samples.pumps)).tolist()
    present = np.isfinite(table)
    patterns = present @ (1 << np.arange(len(fields), dtype=np.uint64))
    lines = []
    for pattern in np.unique(patterns[patterns > 0]):
        rows = np.flatnonzero(patterns == pattern)
        given = np.flatnonzero(present[rows[0]])
        template = "%s " + ",".join(f"{fields[column]}=%.6g" for column in given) + " %d"
        values = table[np.ix_(rows, given)].tolist()
        lines += [
            template % (keys[row], *numbers, times[row])
            for row, numbers in zip(rows.tolist(), values, strict=True)
        ]
    return lines
