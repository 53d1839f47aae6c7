"""Says why a pump has no results at all."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from collector.readings import Quality
from slurrywatch.duty.fields import FIELDS, needs_of
from slurrywatch.model.samples import Samples, State
from slurrywatch.plant.model import Plant
from slurrywatch.plant.signal_kinds import SIGNALS

_MAIN_FIELDS = ("head_m", "efficiency_pct", "head_ratio")


class Absences:
    """Counts, for each pump, its states, its results, and the quality of its signals while it is not stopped."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        signals = {name for pump in plant.pumps.values() for name in pump.signals}
        self._states = np.zeros((len(plant.pumps), len(State)), dtype=np.int64)
        self._qualities = {
            name: np.zeros((len(plant.pumps), len(Quality)), dtype=np.int64) for name in signals
        }
        self._has = {field: np.zeros(len(plant.pumps), dtype=bool) for field in _MAIN_FIELDS}

    def add(self, samples: Samples) -> None:
        states = samples["state"].astype(np.intp)
        pumps = np.broadcast_to(np.arange(states.shape[1]), states.shape)
        self._states += np.bincount(
            (pumps * len(State) + states).ravel(), minlength=self._states.size
        ).reshape(self._states.shape)
        for field, has in self._has.items():
            has |= ~np.isnan(samples[field]).all(axis=0)
        counted = states != State.STOPPED
        for name, counts in self._qualities.items():
            cells = pumps * len(Quality) + samples[f"quality:{name}"].astype(np.intp)
            counts += np.bincount(cells[counted], minlength=counts.size).reshape(counts.shape)

    def reasons(self, *, need_running: bool = True) -> dict[str, list[str]]:
        """For each pump. `need_running` if only running samples are summed up."""
        return {
            pump_id: self._reasons(index, pump_id, need_running)
            for index, pump_id in enumerate(self._plant.pumps)
        }

    def _reasons(self, index: int, pump_id: str, need_running: bool) -> list[str]:
        states, signals = self._states[index], self._plant.pumps[pump_id].signals
        witnesses = [
            n for n in signals if SIGNALS[n].shows_running or (n in ("flow", "speed") and signals[n].column)
        ]
        if states[State.STOPPED] == states.sum():
            return [
                f"no results, because it counts as stopped in every row, going by its {_listed(witnesses)}"
            ]
        reasons = []
        if need_running and not states[State.RUNNING]:
            counts = _listed(f"{state.label} in {states[state]}" for state in State if states[state])
            why = self._faults(index, pump_id, witnesses) or (
                "it has no signal that tells whether it runs" if not witnesses else ""
            )
            reasons.append(
                f"no medians, because it counts as running in no row ({counts}){why and '; ' + why}"
            )
        fields = defaultdict(list)
        for field, needs in needs_of(self._plant, pump_id).items():
            if field not in self._has or self._has[field][index] or (needs.lacks and field != "head_m"):
                continue
            if needs.lacks:
                why = f"it needs {'; '.join(needs.lacks)}"
            elif not (why := self._faults(index, pump_id, needs.signals)):
                outside = "the duty is outside the curve, or " * (field == "head_ratio")
                why = f"{outside}its signals are never all good in one row, or disagree; check their units"
            fields[why].append(FIELDS[field].label.lower())
        return reasons + [f"no {_listed(labels, 'or')}, because {why}" for why, labels in fields.items()]

    def _faults(self, index: int, pump_id: str, names: Iterable[str]) -> str:
        """Of those signals that are never good."""
        faults = []
        for name in names:
            counts, column = self._qualities[name][index], self._plant.pumps[pump_id].signals[name].column
            if not counts[Quality.GOOD]:
                usual = Quality(int(np.argmax(counts)))
                what = "has no values" if usual == Quality.MISSING else f"is never good ({usual.label})"
                faults.append(f"{column} ({name}) {what}" if column else f"{name} has no 'column'")
        return "; ".join(faults)


def shared_notes(reasons: Mapping[str, Iterable[str]]) -> list[str]:
    """Pumps with the same reason share a note."""
    pumps = defaultdict(list)
    for pump_id, own in reasons.items():
        for reason in own:
            pumps[reason].append(pump_id)
    return [f"{', '.join(ids)}: {reason}" for reason, ids in pumps.items()]


def _listed(words: Iterable[str], last: str = "and") -> str:
    *most, final = [*words] or ["signals"]
    return f"{', '.join(most)} {last} {final}" if most else final
