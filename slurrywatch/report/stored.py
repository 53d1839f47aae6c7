"""A report's data for a period, from the store."""

from typing import Any

from slurrywatch.conditions.stage import ConditionStage
from slurrywatch.conditions.summary import condition_summary
from slurrywatch.display import Display
from slurrywatch.errors import InputError
from slurrywatch.model.events import events_by_pump
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.memory import Memory
from slurrywatch.model.samples import Samples, joined
from slurrywatch.pipeline.rollups import RollUp
from slurrywatch.plant.model import Plant
from slurrywatch.report.data import PumpReportData, ReportData, ThinnedSamples
from slurrywatch.store import alarms, checkpoints, events, rollups, samples
from slurrywatch.store.database import Database
from slurrywatch.store.replay import replayed
from slurrywatch.wear.assessment import WearAssessment

_PARTS_SAMPLED = 200


def stored_points(db: Database, pump_id: str, start: int, end: int) -> Samples:
    spread = ThinnedSamples(pump_id)
    for part in samples.read_parts(db, pump_id, start, end, _PARTS_SAMPLED):
        spread.add(part)
    return spread.points


def _conditions(plant: Plant, db: Database, pump_id: str, end: int) -> dict[str, dict[str, Any]]:
    """What was learned is kept only as of the last sample, so an earlier period has no findings."""
    if not plant.pumps[pump_id].conditions:
        return {}
    memory, last = Memory(1), checkpoints.latest(db, pump_id, end)
    stage, is_known = (
        ConditionStage(Fleet(plant.only([pump_id])), memory),
        last == checkpoints.latest(db, pump_id, samples.FOREVER),
    )
    if last and is_known:
        memory.restore(checkpoints.unpack(db, [last]), [0])
    found = condition_summary(stage, 0, Display(plant.site))
    return found if is_known else {name: each | {"findings": []} for name, each in found.items()}


def stored_report_data(plant: Plant, db: Database, start: int, end: int) -> ReportData:
    pumps = []
    with db.transaction(writing=False):
        logged = events_by_pump(plant, events.read(db))
        scans = [part.rows((part.times >= start) & (part.times <= end)) for part in samples.unregrouped(db)]
        newest = [RollUp(plant)(part) for part in scans if len(part.times)]
        for pump_id, pump in plant.pumps.items():
            own = [part.of_pump(part.pumps.index(pump_id)) for part in newest if pump_id in part.pumps]
            hours, points = (
                joined([rollups.read(db, pump_id, start, end), *own]),
                stored_points(db, pump_id, start, end),
            )
            assessment = WearAssessment(
                plant, pump, replayed(db, plant, pump_id, logged[pump_id], end, end).tracker
            )
            pumps.append(
                PumpReportData(
                    pump_id, hours, points, assessment, logged[pump_id], _conditions(plant, db, pump_id, end)
                )
            )
        raised = [a for a in alarms.between(db, start, end) if a.pump is None or a.pump in plant.pumps][::-1]
        last = min(samples.last_time(db) or end, end)
    firsts = [int(pump.hours.times[0]) for pump in pumps if len(pump.hours.times)]
    if not firsts:
        raise InputError("has no samples of these pumps in that period", db.path)
    return ReportData(plant, max(min(firsts), start), last, pumps, raised, [])
