"""What the trends show. All of it is in the page's address, so that a link keeps the view."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Query

from analytics.wear.hour import HOUR_MS
from slurrywatch.duty.fields import STAND_INS, USUAL_TRENDS
from slurrywatch.errors import InputError
from slurrywatch.model.samples import iso_time
from slurrywatch.pipeline.rollups import FIELDS_WITH_EXTREMES
from slurrywatch.plant.base import require_known
from slurrywatch.plant.events import milliseconds, parse_time
from slurrywatch.web.context import CurrentMonitor, Period, PumpIndex, Range
from slurrywatch.web.pages.pens import CONDITION
from slurrywatch.web.trends import LONGEST_CSV_DAYS, LONGEST_TREND_DAYS

#: An estimate is no pen of its own: it is drawn in place of the field that its pump does not measure.
PENS = tuple(name for name in FIELDS_WITH_EXTREMES if all(name not in each for each in STAND_INS.values()))
_SHORTEST_MS = 10_000
_DAY_MS = 24 * HOUR_MS


@dataclass(frozen=True)
class TrendView:
    pumps: tuple[str, ...]  # the page's own, and any that it is compared with
    chosen_pens: tuple[str, ...] | None
    period: Period
    hours: float | None  # the length of a range that moves with the clock
    is_live: bool
    moment: int | None  # for which the duty point is shown, if not the range's end
    conditions: tuple[str, ...]  # the pens of the first pump's

    @property
    def pens(self) -> tuple[str, ...]:
        return (*USUAL_TRENDS, *self.conditions) if self.chosen_pens is None else self.chosen_pens

    @property
    def length(self) -> int:
        return self.period.end - self.period.start

    def place(self, time: float) -> float:
        """In percent of the range."""
        return round(100 * min(max((time - self.period.start) / self.length, 0), 1), 2)

    def link(self, **times: object) -> str:
        """To the same pumps and pens at other times."""
        query = {
            "pump": self.pumps[0],
            "compare": self.pumps[1:],
            "pen": () if self.chosen_pens is None else self.chosen_pens or "",
            **times,
        }
        return f"/pump?{urlencode(query, doseq=True, safe=':')}"

    def link_to(self, start: int, end: int, moment: int | None = None) -> str:
        moment = moment or self.moment
        at = {"at": iso_time(moment)} if moment and start <= moment <= end else {}
        return self.link(start=iso_time(start // 1000 * 1000), end=iso_time(-(-end // 1000) * 1000), **at)

    def moved(self, now: int, by: float = 0, stretch: float = 1) -> str:
        """The link to a range `by` lengths later and `stretch` times as long. At the present it turns live."""
        length = min(max(round(self.length * stretch), _SHORTEST_MS), (LONGEST_TREND_DAYS - 1) * _DAY_MS)
        middle = self.moment if self.moment and stretch < 1 else self.period.start + self.length // 2
        end = round(middle + by * self.length + length / 2)
        if end >= now or (self.is_live and not by and not self.moment):
            return self.link(hours=f"{length / HOUR_MS:.6g}")
        return self.link_to(end - length, end)

    @property
    def csv_link(self) -> str:
        start = max(self.period.start, self.period.end - LONGEST_CSV_DAYS * _DAY_MS)
        query = {"pump": self.pumps[0], "start": iso_time(start), "end": iso_time(self.period.end)}
        return f"/api/v1/pump/samples.csv?{urlencode(query)}"


def _view(
    monitor: CurrentMonitor,
    index: PumpIndex,
    period: Range,
    start: str | None = None,
    end: str | None = None,
    hours: float | None = None,
    compare: str = "",
    pen: Annotated[list[str] | None, Query()] = None,
    at: str = "",
) -> TrendView:
    pens = None if pen is None else tuple(dict.fromkeys(filter(None, pen)))
    conditions = tuple(CONDITION + name for name in monitor.fleet.pumps[index].conditions)
    try:
        require_known(compare[:200] or None, monitor.plant.pumps, "pump")
        for name in pens or ():
            require_known(name[:240], (*PENS, *conditions), "pen")
        moment = milliseconds(parse_time(at), monitor.plant.site.zone) if at else None
    except ValueError as error:
        raise InputError(str(error)) from error
    first = period.start if start or hours else period.end - HOUR_MS
    period = Period(min(first, period.end - _SHORTEST_MS), period.end).at_most(LONGEST_TREND_DAYS)
    pumps = tuple(dict.fromkeys(filter(None, (monitor.fleet.ids[index], compare))))
    return TrendView(pumps, pens, period, None if start or end else hours or 1, not end, moment, conditions)


View = Annotated[TrendView, Depends(_view)]
