"""How well a pump's head, power, flow, density and speed agree with each other and with its curve.

A cost is a negative log likelihood, about 0 for a pump that is on its curve or worn by up to 15 points.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analytics import mixture, pipes, pump
from analytics.arrays import GRAVITY, Flags, Floats, Values, floats, known_or, positive
from slurrywatch.duty.conversion import volume_flow
from slurrywatch.duty.fluid import Fluid, fluid_of, solids_ratios, with_density
from slurrywatch.duty.head import heads_of
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.line import line_loss
from slurrywatch.duty.ore import Ore
from slurrywatch.duty.power import powers_of
from slurrywatch.model.fleet import Fleet

IMPOSSIBLE = 20.0
# These are logarithms of ratios.
_USUAL_WEAR, _MOST_WEAR, _MOST_ABOVE = 0.163, 0.6, 0.25
_HEAD_DOUBT, _POWER_DOUBT, _MOST_POWER_OFF = 0.033, 0.055, 0.2
_SOLIDS_DOUBT, _USUAL_DROP = 0.25, 0.1
_RARE_HEAD, _RARE_POWER = 4.2, 6.0  # the costs of a pump that is far off its curve, though not impossibly
_USUAL_CV, _MOST_CV = 0.18, 0.45
_EFFICIENCIES = (0.3, 0.92)
_SUMP_LEVELS, _SUMP_DOUBT = (-1.5, 4.5), 1.0  # m
NO_SUMP = 2.2  # the cost of a suction head that no usual sump gives
_MOST_VELOCITY, _SMALL_MOTOR, _LOW_NPSH = 14.0, 3e3, 5.0
_HARD_CAVITATION, _COLLAPSED = 5.0, -2.5  # its cost, and the head that it may leave


class Fit(NamedTuple):
    """`oddness` is the cost of a duty that is unusual, but no fault. The ratios are to what is expected."""

    misfit: Floats
    oddness: Floats
    checks: Floats  # how many of head and power could be held against anything
    head_ratio: Floats
    power_ratio: Floats
    suction_head: Floats
    cavitates: Flags  # below NPSHr, at a suction that is low for any pump

    @property
    def cost(self) -> Floats:
        return self.misfit + self.oddness


class _OnCurve(NamedTuple):
    """At the nearest flow that the curve has. `under` is the share of flow short of it, `over` a logarithm."""

    head: Floats
    power: Floats  # for each kg/m³
    npshr: Floats
    under: Floats
    over: Floats


def _beyond(value: Values, low: Values, high: Values, spread: Values) -> Floats:
    return floats(
        np.nan_to_num((np.maximum(np.maximum(low - value, value - high), 0) / spread) ** 2 / 2, posinf=1e9)
    )


def _log(values: Values) -> Floats:
    """Far below any real ratio for one that is not positive."""
    return floats(np.log(np.maximum(values, 1e-9)))


class Agreement:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        curves = [fleet.plant.curve_of(each) for each in fleet.pumps]
        tables = [[table for table in (c.head, c.efficiency) if table] if c else [] for c in curves]
        self._low = np.fmax(
            floats([max((table.low for table in own), default=np.nan) for own in tables]),
            0.55
            * np.where(
                fleet.curves.good_region[0] > 0,
                fleet.curves.good_region[0],
                0.4 * fleet.curves.good_region[1],
            ),
        )
        self._high = floats([min((table.high for table in own), default=np.nan) for own in tables])
        self._is_typical = ~np.isnan(fleet.of_instruments("density", "fixed") + fleet.solids_density)
        self._top_speed = np.fmax(fleet.full_speed, fleet.each(lambda each: each.drive.max_speed))
        groups = [fleet.plant.group_of(pump_id) for pump_id in fleet.ids]
        is_boosted = [
            bool(g and not g.is_parallel and g.pumps[0] != i) for g, i in zip(groups, fleet.ids, strict=True)
        ]
        self._may_have_sump = fleet.has("suction_pressure") & ~np.array(is_boosted)
        self._in_parallel = np.array([bool(group and group.is_parallel) for group in groups])
        # A drive lowers the voltage with the speed, and a light load the power factor.
        self._by_current = (
            fleet.has("current")
            & ~fleet.has("motor_power")
            & ~np.isnan(fleet.of_instruments("voltage", "fixed"))
        )
        is_guessed = np.isnan(fleet.drives.motor_efficiency) & ~(fleet.drives.rated_power > _SMALL_MOTOR)
        self._power_doubt = _POWER_DOUBT * np.where(is_guessed & (fleet.drives.rated_power > 0), 3.5, 1.0)
        self._is_gauged = fleet.has("discharge_pressure")

    def __call__(self, inputs: Inputs, ore: Ore, curve_flow: Values = 1.0, curve_head: Values = 1.0) -> Fit:
        """For values in SI that nothing has checked yet, and a curve whose flows and heads are so many times larger."""
        with np.errstate(all="ignore"):
            return self._fit(inputs, ore, floats(curve_flow), floats(curve_head))

    def _fit(self, inputs: Inputs, ore: Ore, curve_flow: Floats, curve_head: Floats) -> Fit:
        fleet, speed = self._fleet, inputs["speed"]
        measured = fluid_of(fleet, inputs, ore)
        carrier, solids = measured.carrier_density, measured.solids_density
        lacks_density = np.isnan(measured.density) | self._is_typical
        usual = carrier + _USUAL_CV * np.nan_to_num(solids - carrier)
        fluid = with_density(measured, known_or(measured.density, usual))
        flow = volume_flow(fleet, inputs["flow"], fluid.density)
        lacks_flow, scale = np.isnan(flow), positive(speed) / fleet.curves.speed * fleet.curves.trims
        flow = known_or(flow, scale * curve_flow * fleet.curves.good_region.mean(axis=0))
        water = self._on_curve(flow / curve_flow, speed, scale)
        heads = heads_of(fleet, inputs, flow, fluid, line_loss(fleet, np.maximum(flow, 0), fluid))
        electrical, shaft = powers_of(fleet, inputs, speed)
        shaft = known_or(shaft, 0.9 * electrical)

        drop, drop_doubt = self._solids_drop(fluid, lacks_density)
        head = _log(heads.pump / (water.head * curve_head)) + drop
        power = _log(shaft / (water.power * curve_head * curve_flow * fluid.density))
        # An unknown density moves both alike, and is whatever the power asks for.
        densest = carrier + _MOST_CV * np.nan_to_num(solids - carrier)
        denser = np.clip(
            known_or(power, head + _USUAL_WEAR / 2),
            _log(carrier / fluid.density),
            _log(densest / fluid.density),
        )
        denser = np.nan_to_num(denser) * lacks_density
        head, power = head - denser * self._is_gauged, power - denser

        npsha = pump.npsh_available(
            heads.suction, fluid.density, fleet.plant.air_pressure, fluid.vapour_pressure
        )
        head_doubt = np.sqrt(_HEAD_DOUBT**2 + drop_doubt**2 + (0.1 * water.under) ** 2 + 0.002 * lacks_flow)
        is_short = npsha < water.npshr * curve_head
        cavitates = is_short & (npsha < _LOW_NPSH) & (npsha > 0)
        # Behind a closed check valve, the gauge may be showing the other pumps' head.
        head = np.where(self._in_parallel & ((water.under > 0.8) | lacks_flow), np.minimum(head, 0), head)
        below, above = _USUAL_WEAR + 2 * water.over + 0.1 * lacks_flow, 0.2 * lacks_flow
        head_cost = self._head_cost(head, head_doubt, below, above, is_short=is_short, cavitates=cavitates)
        worn = np.clip(known_or(-head, _USUAL_WEAR) + head_doubt, 0, _MOST_WEAR)
        low = np.fmin(-0.8 * worn - 0.5 * water.under - 0.6 * lacks_flow, np.where(cavitates, head, np.nan))
        high = 0.3 * worn + 0.4 * drop - 0.3 * water.under + 0.2 * lacks_flow
        slower = np.nan_to_num(np.clip(-_log(speed / fleet.full_speed), 0, 1))
        high, doubt = high + self._by_current * (2 * slower + 0.1), self._power_doubt
        power_cost = np.minimum(
            _beyond(power, low, high, doubt),
            _RARE_POWER + _beyond(power, low - _MOST_POWER_OFF, high + _MOST_POWER_OFF, doubt),
        )
        efficiency = np.where(
            self._is_gauged & ~lacks_flow,
            fluid.density * GRAVITY * flow * heads.pump / positive(shaft),
            np.nan,
        )
        lost = np.minimum(_beyond(_log(efficiency), np.log(_EFFICIENCIES[0]), np.inf, 0.5), _RARE_POWER)
        gained = _beyond(_log(efficiency), -np.inf, np.log(_EFFICIENCIES[1]), 0.04)
        misfit = sum(
            np.minimum(cost, IMPOSSIBLE)
            for cost in (
                head_cost,
                power_cost,
                gained + lost * np.isnan(power),
                IMPOSSIBLE * (self._is_gauged & (heads.pump <= 0) & np.isnan(head)),
                _beyond(water.over, 0, 0, 0.12),
                *self._bounds(inputs, measured, flow, lacks_flow, electrical),
            )
        )
        sump = np.minimum(_beyond(heads.suction, *_SUMP_LEVELS, _SUMP_DOUBT), NO_SUMP)
        oddness = sump * self._may_have_sump + (1.2 + 2 * water.under) * (water.under > 0)
        checks = 1.0 * (~np.isnan(head) & self._is_gauged) + ~(np.isnan(power) & np.isnan(efficiency))
        return Fit(
            floats(misfit), oddness, floats(checks), np.exp(head), np.exp(power), heads.suction, cavitates
        )

    def _on_curve(self, flow: Floats, speed: Floats, scale: Floats) -> _OnCurve:
        nearest = np.clip(flow, self._low * scale, self._high * scale)
        water = self._fleet.curves.at(nearest, speed)
        return _OnCurve(
            water.head,
            GRAVITY * nearest * water.head / positive(water.efficiency),
            water.npshr,
            np.nan_to_num(np.clip(1 - flow / nearest, 0, 1)),
            np.nan_to_num(np.maximum(_log(flow / nearest), 0)),
        )

    def _solids_drop(self, fluid: Fluid, lacks_density: Flags) -> tuple[Floats, Floats]:
        """What the solids take off ln(head), and its doubt."""
        by_model = -np.log(positive(solids_ratios(self._fleet, fluid)[0]))
        rough = _USUAL_DROP * np.clip((fluid.density / fluid.carrier_density - 1) / 0.3, 0, 3)
        drop = known_or(by_model, np.nan_to_num(rough))
        is_rough = np.isnan(by_model) | lacks_density
        return drop, np.where(is_rough, 0.6 * drop + 0.03 * lacks_density, _SOLIDS_DOUBT * drop * (1 + drop))

    def _head_cost(
        self, head: Floats, doubt: Floats, below: Floats, above: Floats, *, is_short: Flags, cavitates: Flags
    ) -> Floats:
        def within(low: Values, high: Values) -> Floats:
            return floats(ndtr((high - head) / doubt) - ndtr((low - head) / doubt))

        usual = within(-below, above) / (2 * ndtr(_USUAL_WEAR / 2 / doubt) - 1)
        rare = np.exp(-_RARE_HEAD) * within(-_MOST_WEAR, _MOST_ABOVE) + 0.3 * is_short * within(-1.2, 0)
        rare += np.exp(-_HARD_CAVITATION) * cavitates * within(_COLLAPSED, 0)
        gauged = np.nan_to_num(np.maximum(-np.log(usual + rare + 1e-12), 0))
        # Without a gauge the head is what the line should take, and only the lift if its length is not given.
        return np.where(
            self._is_gauged, gauged, _beyond(head, np.where(self._fleet.has_length, -0.8, -np.inf), 0.5, 0.15)
        )

    def _bounds(
        self, inputs: Inputs, fluid: Fluid, flow: Floats, lacks_flow: Flags, electrical: Floats
    ) -> list[Floats]:
        """What each reading costs by itself."""
        fleet, carrier = self._fleet, fluid.carrier_density
        densest = known_or(carrier + mixture.MOST_SOLIDS * (fluid.solids_density - carrier), 3 * carrier)
        vacuum = -1.02 * fleet.plant.air_pressure
        velocity = np.where(lacks_flow, np.nan, pipes.velocity(flow, fleet.discharge.bore))
        return [
            _beyond(fluid.density / carrier, 0.93, densest / carrier, 0.03),
            *(
                _beyond(inputs[name], vacuum, 60e6, 1e3)
                for name in ("suction_pressure", "discharge_pressure")
            ),
            _beyond(_log(inputs["speed"] / self._top_speed), np.log(0.25), np.log(1.25), 0.12),
            _beyond(_log(electrical / fleet.drives.rated_power), -np.inf, np.log(1.4), 0.12),
            _beyond(velocity, -1, _MOST_VELOCITY, 1.5),
        ]
