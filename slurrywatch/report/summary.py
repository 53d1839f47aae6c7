"""summary.json."""

from dataclasses import asdict
from typing import Any

import numpy as np

from slurrywatch.display import Display
from slurrywatch.duty.fields import FIELDS, estimated_fields
from slurrywatch.model.samples import Samples, iso_time, rounded
from slurrywatch.pipeline.rollups import NPSH_BANDS, VELOCITY_ZONES
from slurrywatch.report.conditions import condition_figures
from slurrywatch.report.data import PumpReportData, ReportData
from slurrywatch.wear.selection import USE_LABELS
from slurrywatch.wear.summary import wear_summary


def summary_of(data: ReportData) -> dict[str, Any]:
    zone = data.plant.site.zone
    return {
        "site": data.plant.site.name,
        "start": iso_time(data.start, zone),
        "end": iso_time(data.end, zone),
        "pumps": {pump.id: _pump_summary(pump, Display(data.plant.site)) for pump in data.pumps},
        "alarms": [alarm.as_json(zone) for alarm in data.alarms],
        "notes": data.notes,
    }


def medians(samples: Samples) -> dict[str, float | None]:
    known = {field: (values := samples[field])[~np.isnan(values)] for field in FIELDS}
    return {
        field: rounded(float(np.median(values))) if len(values) else None for field, values in known.items()
    }


def _pump_summary(pump: PumpReportData, display: Display) -> dict[str, Any]:
    typical, wear = medians(pump.points), wear_summary(pump.assessment, display)
    for field in ("head_loss_pct", "efficiency_loss_pct"):
        if (
            wear[field] is None and typical[field] == 0
        ):  # the first hour, which is the baseline, has not ended
            wear[field] = 0.0
    return {
        "running_hours": rounded(pump.running_hours),
        "energy_kwh": rounded(pump.total("total:kwh")) if pump.total("count:motor_power_kw") else None,
        "medians": typical,
        "estimated_fields": sorted(estimated_fields(pump.assessment.plant, pump.id)),
        "velocity_zone_hours": {zone: rounded(pump.total(f"hours:{zone}")) for zone in VELOCITY_ZONES},
        "npsh_band_hours": {band: rounded(pump.total(f"hours:{band}")) for band in NPSH_BANDS},
        "wear_sample_hours": {
            use.name.lower(): rounded(pump.total(f"hours:{label}")) for use, label in USE_LABELS.items()
        },
        "accuracy": asdict(pump.accuracy),
        "line": pump.line.figures(),
        "wear": wear,
        "conditions": condition_figures(pump),
        "events": [event.as_json(display.site.zone) for event in pump.events],
    }
