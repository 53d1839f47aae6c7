"""Line protocol, with times in milliseconds. Every number is a float, so no two types can conflict."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain, groupby
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slurrywatch.conditions.table import named_by, normal_column
from slurrywatch.duty.fields import FIELDS
from slurrywatch.influx.field_sets import field_sets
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


def lines_of(
    keys: Iterable[str], fields: Mapping[str, NDArray[Any]], times: Iterable[int | str]
) -> list[str]:
    """A line for each row that has any value. Each of `fields` has a number for every row."""
    texts = field_sets(list(fields), np.array(list(fields.values())))
    return [f"{key} {text} {time}" for key, text, time in zip(keys, texts, times, strict=False) if text]


@lru_cache(maxsize=4096)
def _keys(site: str, pump_ids: tuple[str, ...], condition: tuple[str, str] | None) -> list[str]:
    measurement, tags = (
        ("condition", {"name": condition[0], "unit": condition[1]}) if condition else ("pump", {})
    )
    return [series_key(measurement, tags | {"site": site, "pump": pump_id}) for pump_id in pump_ids]


def sample_lines(site: str, *parts: Samples) -> list[str]:
    """A line for each pump and time that has any value, and one for each of its conditions."""
    lines = []
    for columns, run in groupby(parts, attrgetter("columns")):
        alike = list(run)
        values = np.concatenate([part.values.reshape(len(columns), -1) for part in alike], axis=1)
        times = [time for part in alike for time in map(str, part.times.tolist()) for _ in part.pumps]
        for condition, fields in published(columns).items():
            keys = chain.from_iterable(_keys(site, part.pumps, condition) * len(part.times) for part in alike)
            lines += lines_of(keys, {name: values[place] for name, place in fields.items()}, times)
    return lines


@lru_cache
def published(columns: tuple[str, ...]) -> dict[tuple[str, str] | None, dict[str, int]]:
    """For the measurement `pump`, as None, and for each condition: its fields, and their places among the columns."""
    names: dict[tuple[str, str] | None, dict[str, str]] = {None: {field: field for field in FIELDS}}
    for column in filter(named_by, columns):
        names[named_by(column)] = {"value": column, "normal": normal_column(column)}
    found = {
        condition: {
            name + suffix: columns.index(prefix + column)
            for prefix, suffix in (("", ""), ("lowest:", "_lowest"), ("highest:", "_highest"))
            for name, column in own.items()
            if prefix + column in columns
        }
        for condition, own in names.items()
    }
    return {condition: fields for condition, fields in found.items() if fields}
