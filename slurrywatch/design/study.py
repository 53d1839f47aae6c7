"""`design`: from what the user asks to the worksheet, and to comparisons of bores and curves."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from analytics import mixture, pipes
from analytics.heads import nozzle_loss
from slurrywatch.design.case import Case
from slurrywatch.design.match import Station, pump_on_mixture
from slurrywatch.design.worksheet import Step, Worksheet
from slurrywatch.errors import InputError
from slurrywatch.model.samples import rounded
from slurrywatch.plant.base import Bore, Height, Section, Speed, quantity
from slurrywatch.plant.events import Density
from slurrywatch.plant.model import Plant

_VERDICTS = ("ok", "unknown", "caution", "fail")

Share = Annotated[float, quantity("share", "0 %", "95 %")]


class Request(Section):
    """The command's options, in SI."""

    flow: Annotated[float, quantity("flow", "0.001 l/s", "100 m3/s")] | None = None
    solids: Annotated[float, quantity("mass flow", "0.001 t/h", "100000 t/h")] | None = None
    cw: Share | None = None
    cv: Share | None = None
    density: Density | None = None
    suction_level: Height = 0.0
    suction_loss: Annotated[float, quantity("length", "0 m", "100 m")] | None = None
    speed: Speed | None = None
    bore: list[Bore] = Field([], max_length=50)


class Study:
    def __init__(self, plant: Plant, pump_id: str, request: Request) -> None:
        self._plant, self._pump_id, self._request = plant, pump_id, request
        self._pump = plant.pumps[pump_id]
        if self._pump.line.outlet_height is None:
            raise InputError(
                f"{pump_id} needs line.outlet_height in the plant file, for the head that its line asks"
            )
        self.case = self._case()
        if self.case.cv and not self.case.slurry.d50 and self._pump.solids_effect.needs_size:
            raise InputError(f"the slurry of {pump_id} needs a d50 or a sieve analysis, for its HR and ER")
        self.worksheet = self._worksheet(self.case)

    def _case(self) -> Case:
        request, pump, slurry = self._request, self._pump, self._plant.slurry_of(self._pump)
        medium, by_concentration = slurry.medium(0.0), request.given("cw", "cv", "density")
        solids, carrier = float(medium.solids_density), float(medium.carrier_density)
        by_amount = request.given("flow", "solids")
        if (
            not by_amount
            or len(by_concentration) > 1
            or (len(by_amount) + len(by_concentration) != 2 and slurry.solids_sg)
        ):
            raise InputError("give two of: --flow, --solids, and one of --cw, --cv and --density")
        if not slurry.solids_sg and (request.solids or request.cw or request.cv or request.density):
            raise InputError(
                f"{self._pump_id} has no slurry with solids in the plant file, so give only --flow"
            )
        cv = request.cv or 0.0
        if request.cw or request.density:
            density = request.density or mixture.mixture_density(request.cw or 0.0, solids, carrier)
            cv = float(mixture.volume_concentration(density, solids, carrier))
        if request.solids and request.flow:
            cv = request.solids / solids / request.flow
        if not 0 <= cv <= mixture.MOST_SOLIDS or not (request.flow or cv):
            raise InputError(
                f"that is {100 * cv:.1f} % of solids by volume, where it must be above 0 and at most"
                f" {100 * mixture.MOST_SOLIDS:g} %"
            )
        flow = request.flow or (request.solids or 0.0) / solids / cv
        group, suction = self._plant.group_of(self._pump_id), pump.suction
        if group and not group.is_parallel:
            suction = self._plant.pumps[group.pumps[0]].suction
        own_flow = flow / len(group.pumps) if group and group.is_parallel else flow
        velocity_head = pipes.velocity_head(own_flow, suction.bore or math.nan)
        loss = float(nozzle_loss(suction.loss, suction.fittings_k, velocity_head))
        return Case(
            pump.line,
            slurry,
            flow,
            cv,
            request.suction_level,
            loss if request.suction_loss is None else request.suction_loss,
        )

    def _worksheet(self, case: Case, curve: str | None = None) -> Worksheet:
        plant, group = self._plant, self._plant.group_of(self._pump_id)
        pumps = {pump_id: plant.pumps[pump_id] for pump_id in (group.pumps if group else [self._pump_id])}
        fixed = self._request.speed
        if curve:  # another pump altogether, so neither this one's trim nor its drive
            other = {
                "curve": curve,
                "impeller": None,
                "stages": None,
                "drive": self._pump.drive.model_copy(update={"rated_power": None, "max_speed": None}),
            }
            pumps = {pump_id: pump.model_copy(update=other) for pump_id, pump in pumps.items()}
            plant = plant.model_copy(update={"pumps": pumps})
        elif not fixed and (speed := plant.instruments(self._pump_id).get("speed")) and speed.fixed > 0:
            fixed = speed.fixed
        members = [
            member
            for pump_id, pump in pumps.items()
            if (member := pump_on_mixture(plant, pump_id, pump, case))
        ]
        station = (
            Station(members, in_parallel=bool(group and group.is_parallel))
            if len(members) == len(pumps)
            else None
        )
        return Worksheet(plant, self._pump_id, case, station, fixed)

    def bores(self) -> list[dict[str, Any]]:
        """The line's own pipe as it is and in each bore asked for: the sound ones first, by energy."""
        line = self.case.line
        if self._request.bore and not line.length:
            raise InputError("--bore varies line.bore, so the line needs a bore and a length of its own")
        # A V_L that was measured in one bore goes with the root of the bore, as in Durand's formula.
        lines = {
            bore: line.model_copy(
                update={
                    "bore": bore,
                    "deposition_velocity": line.deposition_velocity
                    and line.deposition_velocity * math.sqrt(bore / (line.bore or bore)),
                }
            )
            for bore in ([line.bore or 0.0, *self._request.bore] if self._request.bore else [])
        }
        return _ranked(
            [
                {"bore_mm": rounded(1000 * bore)} | _brief(self._worksheet(replace(self.case, line=each)))
                for bore, each in lines.items()
            ]
        )

    def curves(self) -> list[dict[str, Any]]:
        """Every curve of the plant file at this duty: the sound ones first, by energy."""
        return _ranked(
            [{"curve": name} | _brief(self._worksheet(self.case, name)) for name in self._plant.curves]
        )


def figures_of(steps: Sequence[Step]) -> dict[str, Any]:
    merged = {name: value for step in steps for name, value in step.figures.items()}
    verdicts = {step.name: {"verdict": step.verdict, "text": step.text} for step in steps}
    found: dict[str, Any] = _plain(merged)
    return found | {"verdict": max((step.verdict for step in steps), key=_VERDICTS.index), "steps": verdicts}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return (
        [_plain(item) for item in value]
        if isinstance(value, list)
        else rounded(value)
        if isinstance(value, float)
        else value
    )


def _brief(worksheet: Worksheet) -> dict[str, Any]:
    figures = figures_of(steps := list(worksheet.steps()))
    kept = (
        "velocity_ratio",
        "system_head_m",
        "speed_rpm",
        "efficiency_pct",
        "npsh_margin_m",
        "energy_kwh_m3",
        "energy_kwh_t",
        "verdict",
    )
    return {name: figures.get(name) for name in kept} | {
        "fails": [step.name for step in steps if step.verdict == "fail"]
    }


def _ranked(options: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(options, key=lambda option: (bool(option["fails"]), option["energy_kwh_m3"] or math.inf))
