"""The trends of a pump's page, which its script asks for whenever the view changes."""

from dataclasses import replace

from fastapi.responses import HTMLResponse

from slurrywatch.model.events import events_by_pump
from slurrywatch.report.templating import render
from slurrywatch.store import alarms, events
from slurrywatch.store.trends import read_trend
from slurrywatch.wall_clock import now_ms
from slurrywatch.web.context import CurrentMonitor, Store
from slurrywatch.web.pages.alarm_view import concerns
from slurrywatch.web.pages.axes import time_ticks
from slurrywatch.web.pages.pens import CONDITION, columns_of
from slurrywatch.web.pages.tiles import tiles
from slurrywatch.web.pages.trend_charts import charts
from slurrywatch.web.pages.trend_marks import alarm_lanes, event_marks
from slurrywatch.web.pages.trend_view import PENS, View

_MOST_ALARMS = 10_000  # of each pump


def pump_trends(monitor: CurrentMonitor, db: Store, view: View) -> HTMLResponse:
    display, plant, start, end = monitor.display, monitor.plant, view.period.start, view.period.end
    shown = tiles(monitor, [monitor.fleet.ids.index(pump_id) for pump_id in view.pumps])
    trends = [
        read_trend(
            db,
            plant,
            tile.id,
            start,
            end,
            [each for pen in view.pens or PENS[:1] for each in columns_of(pen, tile, shown[0])],
        )
        for tile in shown
    ]
    by_pump = [alarms.between(db, start, end, pump_id, _MOST_ALARMS) for pump_id in view.pumps]
    links = alarms.of_shared_links(db, start, end, _MOST_ALARMS)
    served = [
        replace(each, pump=pump_id)
        for pump_id in view.pumps
        for each in links
        if concerns(each, plant, pump_id)
    ]
    raised = sorted((alarm for own in (*by_pump, served) for alarm in own), key=lambda alarm: -alarm.raised)
    all_events = events_by_pump(plant.only(list(view.pumps)), events.of_pumps(db, view.pumps))
    logged = [event for pump_id in view.pumps for event in all_events[pump_id] if start <= event.time <= end]
    drawn = charts(display, view, shown, trends)
    return HTMLResponse(
        render(
            "slurrywatch.web.pages",
            "trends.html",
            display,
            view=view,
            now=now_ms(),
            pens={pen: display.label(pen) for pen in PENS}
            | {pen: pen.removeprefix(CONDITION) for pen in view.conditions},
            pump_ids=monitor.fleet.ids,
            charts=drawn,
            ticks=[(view.place(time), label) for time, label in time_ticks(display, start, end)],
            steps=[
                {"length": trend.step, "times": times, "labels": [*map(display.exact_time, times)]}
                for trend in trends
                for times in [trend.times.tolist()]
            ],
            lacks_extremes=any(pen.line and not pen.lowest for chart in drawn for pen in chart.pens),
            is_filling_in=any(trend.is_filling_in for trend in trends),
            alarms=raised,
            has_more_alarms=any(len(own) == _MOST_ALARMS for own in (*by_pump, links)),
            lanes=alarm_lanes(view, raised),
            events=sorted(logged, key=lambda event: -event.time),
            event_marks=event_marks(view, logged),
        )
    )
