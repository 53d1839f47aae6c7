"""Series in an InfluxDB, read with InfluxQL's SELECT, which versions 1, 2 and 3 all answer at /query."""

import json
import ssl
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import urllib3
from urllib3.exceptions import HTTPError, SSLError

from collector.files.layout import texts
from collector.files.markers import are_sure_markers
from collector.files.numbers import SWITCH_WORDS
from collector.historians.tag import (
    HistorianError,
    NoHistoryError,
    Record,
    Series,
    SettingError,
    Tag,
    last_of,
    one_for_each_time,
    retried,
)
from collector.number_text import number_in
from collector.readings import Quality
from collector.source import SourceError

_LOOK_BACK = 366 * 86_400_000
_CODES_KEPT = 8
_ADVICE = {
    401: "; check the token or password",
    403: "; this login may not read here",
    404: "; check the url, and that the database or bucket exists",
    407: "; check the proxy's login",
}


@dataclass(frozen=True)
class InfluxSettings:
    url: str
    database: str
    retention_policy: str | None
    timeout: float
    window: int  # milliseconds
    ca_certificate: Path | None
    proxy: str | None
    headers: Mapping[str, str] = field(repr=False)
    proxy_headers: Mapping[str, str] = field(repr=False)
    secrets: Sequence[str] = field(repr=False)


class InfluxHistorian:
    def __init__(self, name: str, settings: InfluxSettings) -> None:
        self.name, self.settings = name, settings
        self.codes: dict[Tag, set[str]] = defaultdict(set)  # the first few qualities that each tag has had
        through = f" through the proxy {settings.proxy}" if settings.proxy else ""
        self._server = f"{name} ({settings.url}{through})"
        options: dict[str, Any] = {"timeout": settings.timeout, "retries": False}
        if settings.ca_certificate:
            try:
                ssl.create_default_context(cafile=settings.ca_certificate)
            except OSError as error:
                cause = (
                    "holds no certificate in PEM form"
                    if isinstance(error, ssl.SSLError)
                    else "cannot be read"
                )
                raise SettingError(
                    f"{name}: its 'ca_certificate' {settings.ca_certificate} {cause}"
                ) from error
            options["ca_certs"] = str(settings.ca_certificate)
        self._pool = (
            urllib3.ProxyManager(settings.proxy, proxy_headers=settings.proxy_headers, **options)
            if settings.proxy
            else urllib3.PoolManager(**options)
        )

    def select(self, query: str) -> list[dict[str, Any]]:
        """The series of the answer to `SELECT query`."""
        return retried(self._server, lambda: self._select(query))

    def _select(self, query: str) -> list[dict[str, Any]]:
        settings = self.settings
        fields = {"db": settings.database, "epoch": "ms", "q": f"SELECT {query}"}
        if settings.retention_policy:
            fields["rp"] = settings.retention_policy
        headers = {**settings.headers, "Accept": "application/json", "Accept-Encoding": "gzip"}
        try:
            answer = self._pool.request(
                "GET", f"{settings.url}/query", fields=fields, headers=headers, redirect=False
            )
        except SSLError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise self._refusal("its certificate is not trusted; check 'ca_certificate'") from None
            if "WRONG_VERSION_NUMBER" in str(error):
                raise self._refusal("it does not answer in https; check the url") from None
            raise SourceError("no answer (SSLError)") from None
        except (HTTPError, OSError) as error:
            raise SourceError(f"no answer ({type(error).__name__})") from None
        if answer.status != 200:
            cause = f"HTTP {answer.status}: {self._quoted(answer.data.decode(errors='replace'))}"
            if answer.status >= 500 or answer.status in (408, 429):
                raise SourceError(cause)
            raise self._refusal(cause + _ADVICE.get(answer.status, ""))
        try:
            body = json.loads(answer.data)
            (result,) = [body] if "error" in body else body["results"] or [{}]
            if "error" in result:
                raise self._refusal(f"it answered: {self._quoted(str(result['error']))}")
            return [series for series in result.get("series") or [] if series.get("values")]
        except (ValueError, TypeError, KeyError, AttributeError):
            raise self._refusal(
                "the answer is not InfluxDB's; look for a login page or another server"
            ) from None

    def _refusal(self, cause: str) -> HistorianError:
        return HistorianError(f"{self._server}: {cause}")

    def _quoted(self, text: str) -> str:
        for secret in self.settings.secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]

    def close(self) -> None:
        self._pool.clear()


def _in_quotes(text: str, mark: str = '"') -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, "\\" + mark).replace("\n", "\\n") + mark


def _number(cell: object) -> float:
    if isinstance(cell, int | float):
        return float(cell)
    text = str(cell)
    return SWITCH_WORDS.get(text.strip().casefold(), number_in(text))


@dataclass(frozen=True)
class InfluxTag(Tag):
    """`is_column` where the field's name is what tells it from the other tags."""

    historian: InfluxHistorian
    measurement: str
    field: str
    where: tuple[tuple[str, str], ...]
    is_column: bool
    quality: str | None = None  # a field or tag, whose `good` values are in lower case
    good: frozenset[str] = frozenset()

    def __str__(self) -> str:
        tags = "".join(f", {key}={value!r}" for key, value in self.where)
        return f"the field {self.field!r} of {self.measurement!r}{tags} in {self.historian.name}"

    @property
    def window(self) -> int:
        return self.historian.settings.window

    @property
    def table(self) -> object:
        return (self.historian, self.measurement, self.where) if self.is_column else None

    @property
    def origin(self) -> object:
        settings = self.historian.settings
        return settings.url, settings.database, settings.retention_policy, self.quality, sorted(self.good)

    @property
    def why_bad(self) -> str:
        if refused := sorted(code for code in self.historian.codes[self] if code.lower() not in self.good):
            return f"its {self.quality!r} is {' or '.join(map(repr, refused))}, which 'good' does not list"
        return super().why_bad

    def _select(self, start: int, end: int, rest: str, quality: str | None = None) -> list[dict[str, Any]]:
        columns = f"{_in_quotes(self.field)}::field" + (f", {_in_quotes(quality)}" if quality else "")
        conditions = [_in_quotes(key) + "::tag = " + _in_quotes(value, "'") for key, value in self.where]
        conditions += [f"time >= {start * 10**6}", f"time < {end * 10**6}"]
        source = _in_quotes(self.measurement)
        return self.historian.select(f"{columns} FROM {source} WHERE {' AND '.join(conditions)} {rest}")

    def _records(self, start: int, end: int, rest: str) -> Series:
        rows = [row for series in self._select(start, end, rest, self.quality) for row in series["values"]]
        values = np.array([_number(row[1]) for row in rows], np.float64)
        is_value = ~(np.isnan(values) | are_sure_markers(values))
        quality = np.where(is_value, Quality.GOOD, Quality.BAD).astype(np.uint8)
        if self.quality and rows:
            codes, seen = texts([row[2] for row in rows]), self.historian.codes[self]
            seen.update(sorted(set(codes) - seen - {""})[: _CODES_KEPT - len(seen)])
            is_bad = np.array([bool(code) and code.lower() not in self.good for code in codes])
            is_empty = np.array([row[1] is None for row in rows])
            quality[is_bad] = Quality.BAD
            quality[is_empty & (self.is_column | ~is_bad)] = Quality.MISSING  # the row is another field's
        values[quality != Quality.GOOD] = np.nan
        return Series(np.array([row[0] for row in rows], np.int64), values, quality)

    def read(self, start: int, end: int, most: int) -> Series:
        return self._records(start, end, f"ORDER BY time ASC LIMIT {most}")

    def before(self, time: int) -> Record | None:
        for end in range(time, time - _LOOK_BACK, -self.window):
            if found := self._select(end - self.window, end, "ORDER BY time DESC LIMIT 1"):
                last = found[0]["values"][0][0]
                return last_of(one_for_each_time(self.read(last, last + 1, 1000)))
        return None

    def check(self, first: Series, end: int) -> None:
        """Series may follow one another, as when a collector is renamed. Side by side they are two instruments."""
        if self.quality and len(first.times) and not self.historian.codes[self]:
            raise SettingError(
                f"{self}: its quality {self.quality!r} is empty in all of its first {len(first.times):,} records."
                " Check the spelling of 'quality', or list the column under 'series' if it has none"
            )
        for start in range(int(first.times.min(initial=end)), end, self.window):
            self._require_one_series(start, min(start + self.window, end))

    def _require_one_series(self, start: int, end: int) -> None:
        spans: dict[frozenset[tuple[str, str]], list[int]] = {}
        for order in ("ASC", "DESC"):
            for series in self._select(start, end, f"GROUP BY * ORDER BY time {order} LIMIT 1"):
                tags = frozenset(pair for pair in series.get("tags", {}).items() if pair[0] != self.quality)
                spans.setdefault(tags, []).append(series["values"][0][0])
        for one, other in pairwise(sorted(spans, key=lambda tags: min(spans[tags]))):
            if min(spans[other]) <= max(spans[one]):
                keys = ", ".join(sorted({repr(key) for key, _ in one ^ other}))
                raise NoHistoryError(
                    f"it has several series at once, which differ in {keys}; choose with 'where', 'tag' or 'pump_tag'"
                )
