"""Writes the results of a test sheet."""

from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from slurrywatch.atomic_file import replacing
from slurrywatch.display import Display
from slurrywatch.report import samples_csv
from slurrywatch.report.output import write_summary_and_page
from slurrywatch.report.own_curve import NoCurveError, OwnCurve, own_curve
from slurrywatch.report.point_plots import point_plots
from slurrywatch.report.points import SheetData, sheet_summary
from slurrywatch.report.templating import plotly_script, render


def write_sheet_results(data: SheetData, folder: Path, keep: Collection[Path]) -> dict[str, Any]:
    """Returns the summary. No curve is written over a file in `keep`."""
    with replacing(folder / "samples.csv") as table:
        table.write(samples_csv.POINTS_HEADER)
        for pump in data.pumps:
            samples_csv.write_points(table, pump.samples, [p.name or f"line {p.line}" for p in pump.places])
    curves: dict[str, OwnCurve] = {}
    names: dict[str, str] = {}
    for pump in data.pumps:
        path = folder / f"curve-{quote(pump.id, safe='')}.csv"
        try:
            curves[pump.id] = curve = own_curve(pump)
        except NoCurveError as error:
            data.notes.append(f"{pump.id}: no curve is written, because {error}")
            continue
        if path.resolve() in keep:
            data.notes.append(
                f"{pump.id}: {path.name} is in use, so it is not replaced; choose another --out"
            )
            continue
        with replacing(path) as file:
            file.write(curve.as_csv().encode())
        names[pump.id] = path.name
        if curve.left_out:
            data.notes.append(f"{pump.id}: points left out of {path.name}: {curve.left_out}")
        if np.isnan(curve.speed):
            data.notes.append(
                f"{pump.id}: {path.name} takes all points to be at one speed; give the curve its 'speed'"
            )
        if (stages := data.plant.pumps[pump.id].stages or 1) > 1:
            data.notes.append(
                f"{pump.id}: {path.name} is that of the whole pump; give the curve 'stages: {stages}'"
            )
    summary, display = sheet_summary(data, names), Display(data.plant.site)
    page = render(
        "slurrywatch.report",
        "points.html",
        display,
        summary=summary,
        files=list(dict.fromkeys(place.path.name for pump in data.pumps for place in pump.places)),
        figures={pump.id: point_plots(display, pump, curves.get(pump.id)) for pump in data.pumps},
        plotly=plotly_script().read_text(encoding="utf-8"),
    )
    write_summary_and_page(summary, page, folder)
    return summary
