"""What the instruments' stated accuracy leaves uncertain in a sample's results."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import positive
from slurrywatch.duty.estimates import Estimates
from slurrywatch.duty.fields import FIELDS, needs_of
from slurrywatch.duty.flows import Flows
from slurrywatch.duty.fluid import fluid_of
from slurrywatch.duty.frame import Frame
from slurrywatch.duty.inputs import InputConverter, stored_readings
from slurrywatch.duty.ore import OreTimeline
from slurrywatch.duty.performance import performance_of
from slurrywatch.duty.state import Motion
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import Samples, State, rounded
from slurrywatch.plant.model import Plant
from slurrywatch.plant.units import HOUR

_NUDGE = 0.01  # of an instrument's error: small enough to stay on the curve
_FIELDS = ("head_m", "efficiency_pct", "npsh_margin_m")


@dataclass(frozen=True)
class Accuracy:
    """Each result is good to ± its `errors`, leaving out the signals in `unstated`."""

    errors: dict[str, float | None]
    unstated: list[str]


def accuracy_of(plant: Plant, sample: Samples) -> Accuracy:
    """For one pump and time. The errors are taken as independent, so they add in squares."""
    (pump_id,) = sample.pumps
    fleet = Fleet(plant.only([pump_id]))
    if not fleet.signals:
        return Accuracy(dict.fromkeys(_FIELDS), [])
    readings = stored_readings(sample, [(pump_id, signal) for signal in fleet.signals])
    inputs = InputConverter(fleet)(readings, bool(sample["live"][0, 0]))
    instruments = [fleet.instruments[0][signal] for signal in fleet.signals]
    values = inputs.values[0, :, 0]
    errors = np.array(
        [i.error + i.relative_error * abs(value) for i, value in zip(instruments, values, strict=True)]
    )
    nudged = values + np.vstack([np.zeros(len(values)), _NUDGE * np.diag(np.nan_to_num(errors))])
    inputs = replace(
        inputs, values=np.where(np.isnan(values), np.nan, np.nan_to_num(nudged))[..., np.newaxis]
    )
    fluid = fluid_of(fleet, inputs, OreTimeline(fleet, {pump_id: []})(sample.times))
    never = np.zeros((len(nudged), 1), dtype=bool)
    flow = inputs["flow"] * (
        float(sample["flow_m3h"][0, 0]) / HOUR / positive(inputs["flow"][0])
    )  # its part of a common meter's
    duty = performance_of(fleet, inputs, Flows(flow, flow, never, never, never, never), fluid, never)
    running = Motion(np.full(never.shape, State.RUNNING), never, never)
    frame = Frame(
        fleet,
        sample.times,
        np.zeros(never.shape),
        False,
        inputs,
        never,
        running,
        fluid,
        duty,
        Estimates.none(fluid, duty),
    )
    nudged_results = {field: FIELDS[field].from_si(FIELDS[field].quantity.of(frame)) for field in _FIELDS}
    needs, stated = (
        needs_of(plant, pump_id),
        {s for s, e in zip(fleet.signals, errors, strict=True) if e >= 0},
    )
    found = {
        field: rounded(float(np.linalg.norm(results - results[0])) / _NUDGE)
        if stated.intersection(needs[field].signals) and not np.isnan(sample[field][0, 0])
        else None
        for field, results in nudged_results.items()
    }
    used = dict.fromkeys(signal for field in _FIELDS if found[field] for signal in needs[field].signals)
    return Accuracy(found, [signal for signal in used if signal not in stated])
