"""Line protocol, with times in milliseconds. Every number is a float, so no two types can conflict."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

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


@lru_cache(maxsize=50_000)
def _pump_key(site: str, pump_id: str) -> str:
    return series_key("pump", {"site": site, "pump": pump_id})


def sample_lines(site: str, samples: Samples) -> list[str]:
    """A line for each pump and time that has any value. Rows with the same fields share one template."""
    fields = [column for column in samples.columns if column in FIELDS]
    table = np.array([samples[field].ravel() for field in fields]).T
    keys = [_pump_key(site, pump_id) for pump_id in samples.pumps] * len(samples.times)
    times = np.repeat(samples.times, len(samples.pumps)).tolist()
    present = np.isfinite(table)
    patterns = present @ (1 << np.arange(len(fields), dtype=np.uint64))
    lines = []
    for pattern in np.unique(patterns[patterns > 0]):
        rows = np.flatnonzero(patterns == pattern)
        columns = np.flatnonzero(present[rows[0]])
        template = "%s " + ",".join(f"{fields[column]}=%.6g" for column in columns) + " %d"
        values = table[np.ix_(rows, columns)].tolist()
        lines += [
            template % (keys[row], *numbers, times[row])
            for row, numbers in zip(rows.tolist(), values, strict=True)
        ]
    return lines
