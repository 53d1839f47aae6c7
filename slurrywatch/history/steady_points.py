"""The results of a test sheet, in which every row is a steady point of its own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from collector.readings import Quality
from slurrywatch.history.absences import Absences, shared_notes
from slurrywatch.history.files import PlantHistory
from slurrywatch.model.samples import joined
from slurrywatch.pipeline.pipeline import Pipeline
from slurrywatch.report.points import PumpPoints, SheetData

_WEAR_FIELDS = ("head_loss_pct", "efficiency_loss_pct")


def work_out_points(files: PlantHistory, on_row: Callable[[int, int], None]) -> SheetData:
    plant, pipeline = files.plant, Pipeline(files.plant)
    places, readings = files.points(pipeline.channels)
    blank, rows = pipeline.memory.save(), []
    # Each row is the first that the pipeline sees, all at one time, so none is a start, a spike or frozen.
    readings = replace(readings, times=np.zeros_like(readings.times))
    for row in range(len(places)):
        pipeline.memory.restore(blank, range(len(plant.pumps)))
        rows.append(pipeline.process(readings.rows(slice(row, row + 1)), live=False).samples)
        on_row(row + 1, len(places))
    samples = joined(rows)
    for field in _WEAR_FIELDS:
        samples[field][:] = np.nan
    pumps, notes = (
        [],
        [
            "each row is taken as a steady point with no time, so there are no alarms, hours or wear",
            *files.notes,
        ],
    )
    for index, pump_id in enumerate(plant.pumps):
        columns = [column for column, (owner, _) in enumerate(pipeline.channels) if owner == pump_id]
        own = np.flatnonzero((readings.quality[:, columns] != Quality.MISSING).any(axis=1))
        if not len(own):
            notes.append(f"{pump_id}: no results, because its columns are empty")
            continue
        pumps.append(
            PumpPoints(plant, pump_id, [places[row] for row in own], samples.of_pump(index).rows(own))
        )
        absences = Absences(plant.only([pump_id]))
        absences.add(pumps[-1].samples)
        notes += shared_notes(absences.reasons(need_running=False))
    return SheetData(plant, pumps, notes)
