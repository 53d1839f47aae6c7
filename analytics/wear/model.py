"""One life as a linear model. Each cause has a direction, which says what it moves, and a course in time.

    ln(ratio) = offset + duty + solids − wear + instruments' drift + wandering ore + steps + noise

The rows are head, efficiency and the line in each block; the checks on the instruments; and the losses wanted.
"""

from itertools import accumulate, compress, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.arrays import Flags, Floats, floats, known_or, positive
from analytics.wear import response
from analytics.wear.calibrations import STEP, Calibrations, coincide
from analytics.wear.hour import CALIBRATIONS, Setup
from analytics.wear.life import ADJUSTMENTS, CHANGING, INSTANT, THICK, Life, Points
from analytics.wear.response import DUTY, DUTY_SQUARED, TERMS
from analytics.wear.solver import Part

CHANNELS = ("head", "efficiency", "line")
#: For each check: the error of one, and how far it may always have been off. Standstill is a share of the rise.
CHECKS = {
    "flush": (0.004, 0.007),
    "standstill": (0.003, 0.006),
    "density": (0.008, 0.008),
    "tachometer": (0.002, 0.005),
}
#: The chance that each instrument drifts at all within a life, that the line changes, and that a tapping is plugging.
FAULTS = {
    "pressure_gauge": 0.08,
    "density_gauge": 0.25,
    "flow_meter": 0.22,
    "speed": 0.9,
    "line": 0.35,
    "tapping": 0.05,
}
INSPECTION_ERROR = 0.004
NEW_BASES = ("basis", "suction")  # the marks at which any reading may step

_USUAL_HOURS = 1800.0
_POWER_BY_FLOW = 0.5  # d ln P / d ln Q, about
_LARGEST_ZERO = 0.08  # of the rise; a gauge that shows more at standstill is behind a check valve
_WEAR_KNOTS = floats([0.08, 0.16, 0.25, 0.35, 0.45, 0.55, 0.65, 0.74, 0.82, 0.89, 0.95])
_DRIFT_KNOTS = floats([0, 0.35, 0.7])
_EFFICIENCY_PER_HEAD, _EFFICIENCY_ALONE = 0.72, 0.55
_LINE_BY_ORE = 0.5  # coarser ore costs the pump head, and the line takes more
_CALM = 0.006  # an hour's scatter; a pump with more is first taken to wander as much
TAPPING_HOURS = (40.0, 80.0, 130.0)


class Belief(NamedTuple):
    """What is made of a life's inspections. The arrays have a value for each."""

    trust: Floats  # from 0 to 1
    losses: Floats  # without what is counted of the steps that nobody logged
    step_doubts: Floats  # about those steps
    by_gauges: float  # the drift that they have shown the pressure gauges to have
    by_others: float
    worn_parts: float  # the loss that they have shown the life to begin with


class Model:
    """The last row of each check is one made now, which has no value yet.

    Without a `belief`, inspections are left out.
    """

    def __init__(self, life: Life, setup: Setup, belief: Belief | None = None) -> None:
        self.life, self.setup, self.belief = life, setup, belief
        slurry, sizes = life.slurry.means, life.slurry.sizes
        self.blocks = len(slurry)
        known = life.slurry.known.sum(axis=0)
        self.usual = Points(*(life.slurry.sums.sum(axis=0) / positive(known))[:, np.newaxis])
        self.centre = float(self.usual.duty[0])
        flushes = life.flushes.means.reshape(-1, slurry.shape[1])
        self.points = at = Points(*np.vstack([slurry, flushes, flushes[-1:]]).T)
        self.hours = np.concatenate([sizes, life.flushes.sizes, [1.0] * len(flushes[-1:])])
        last = life.last_age
        self.edges = last - np.append(np.cumsum((at.since[: self.blocks] * sizes)[::-1])[::-1], 0)
        self.age = max(last, float(at.age.max()), *(mark.age for mark in life.marks))
        dosed = np.argsort(at.age, kind="stable")
        self._dose_at = np.append(0, at.age[dosed]), np.append(0, at.dose[dosed])
        if len(flushes):
            at.age[-1] = self.age
        self.responses = response.responses(life.changes, self.usual, setup)
        self._lay_out_rows()
        self._causes: list[tuple[str, Floats]] = []
        self._directions: dict[str, Floats] = {}
        self.expected = np.zeros(len(self.values))  # by the priors' means
        self._add_responses()
        self._add_wear()
        if belief.trust.any() if belief else life.checks("inspection"):
            self._add_earlier_wear()
        self._add_drifts()
        if belief:
            self._add_shown_drifts(belief)
        gaps = self.marked("gap")
        self.calibrations = self._add_calibrations(gaps[0])
        self._add_marks(*gaps)
        self.names = np.array([name for name, columns in self._causes for _ in range(columns.shape[1])])
        #: As [row, weight], for weights with a standard normal prior.
        self.columns = np.hstack([columns for _, columns in self._causes])

    def _lay_out_rows(self) -> None:
        at, life, setup, now = self.points, self.life, self.setup, floats([[self.age, np.nan, 1]])
        self.is_slurry = is_slurry = np.arange(len(at.age)) < self.blocks
        is_made = np.append(np.ones(len(at.age) - 1, dtype=bool), is_slurry[-1])
        usable = (
            setup.estimates != "density",
            setup.estimates != "flow by power",
            is_slurry & (setup.estimates != "flow by line"),
        )
        rows = {
            name: np.column_stack([at.age, np.where(is_made & is_usable, values, np.nan), self.hours])
            for name, values, is_usable in zip(CHANNELS, at, usable, strict=False)
        }
        is_thick = self.usual.above_carrier[0] > THICK and setup.estimates != "density"
        flushes = np.column_stack([at.age, at.above_carrier, self.hours])[~is_slurry & is_made & is_thick]
        standstills = np.column_stack([life.standstills.means.reshape(-1, 2), life.standstills.sizes])
        standstills[:, 1] /= self.usual.rise[0]
        made = {"flush": flushes, "standstill": standstills[np.abs(standstills[:, 1]) < _LARGEST_ZERO]}
        for kind in ("density", "tachometer", "inspection"):
            made[kind] = floats([(mark.age, mark.value, 1) for mark in life.checks(kind)]).reshape(-1, 3)
        made["inspection"][:, 1:] = (
            np.column_stack([self.belief.losses, self.belief.trust]) if self.belief else 0
        )
        made["inspection"][made["inspection"][:, 2] == 0, 1:] = np.nan
        rows |= {kind: np.vstack([each, now]) for kind, each in made.items()}
        wanted = np.column_stack(
            [np.append(at.age[is_slurry], self.age), np.full((self.blocks + 1, 2), np.nan)]
        )
        rows |= {"head loss": wanted, "efficiency loss": wanted}
        ends = list(accumulate(map(len, rows.values())))
        self.rows = {name: slice(end - len(rows[name]), end) for name, end in zip(rows, ends, strict=True)}
        self.ages, self.values, self._counts = np.vstack(list(rows.values())).T
        self.is_known: Flags = ~np.isnan(self.values)
        self._starts, self._ends = self.ages - INSTANT, self.ages.copy()
        for name in CHANNELS:
            own = slice(self.rows[name].start, self.rows[name].start + self.blocks)
            self._starts[own], self._ends[own] = (
                np.minimum(self.edges[:-1], self.edges[1:] - 1e-6),
                self.edges[1:],
            )

    def last_made(self, check: str) -> float:
        """The age at the last such check; minus infinity without one."""
        rows = self.rows[check]
        return float(self.ages[rows][self.is_known[rows]].max(initial=-np.inf))

    def spread(self, **by_rows: ArrayLike) -> Floats:
        """A value for every row; zero in those not named."""
        values = np.zeros(len(self.ages))
        for name, own in by_rows.items():
            values[self.rows[name.replace("_", " ")]] = own
        return values

    def direction(self, cause: str) -> Floats:
        """What each row is left with when a reading is high, or the pump's head or efficiency better, by 1."""
        if cause not in self._directions:
            self._directions[cause] = self._direction(cause)
        return self._directions[cause]

    def _direction(self, cause: str) -> Floats:
        if cause == "span":  # the discharge gauge's, which a standstill does not show
            return self.direction("discharge") * self.spread(**dict.fromkeys(CHANNELS, 1.0))
        moves = response.moved_by(self.points, cause, self.centre)
        if self.setup.estimates == "flow by line":  # whatever moves the line's head moves that estimate
            moves += (
                moves[response.LINE]
                / (2 * self.setup.friction_share)
                * response.moved_by(self.points, "flow", self.centre)
            )
        if cause in ("discharge", "suction"):  # a zero that drifts counts for more at a lower pressure
            moves *= known_or(self.usual.rise / positive(self.points.rise), 1.0)
        left = (moves[index] - each.mean @ moves[TERMS[index]] for index, each in enumerate(self.responses))
        checks = {"density": ("flush", "density"), "speed": ("tachometer",)}.get(cause, ())
        checks += ("standstill",) * (cause in ("discharge", "suction"))
        return self.spread(**dict(zip(CHANNELS, left, strict=True)), **dict.fromkeys(checks, 1.0))

    def after(self, ages: Floats) -> Floats:
        """The share of each row's time that lies after each of these ages."""
        return floats(
            np.clip((self._ends[:, np.newaxis] - ages) / (self._ends - self._starts)[:, np.newaxis], 0, 1)
        )

    def ramps(self, ends: Floats, hours: float) -> Floats:
        """Each row's mean of what grows from 0 to 1 in so many hours, and is gone at each of these ages."""
        bounds = np.stack([self._starts, self._ends])[:, :, np.newaxis]
        areas = np.clip(bounds - ends + hours, 0, hours) ** 2 / (2 * hours)
        return floats((areas[1] - areas[0]) / (bounds[1] - bounds[0]))

    def dose(self, ages: Floats) -> Floats:
        """As a share of the life's so far."""
        known_ages, doses = self._dose_at
        rate = max(doses[-1], 1e-30) / max(known_ages[-1], 1e-3)
        total = np.interp(ages, known_ages, doses) + rate * np.maximum(ages - known_ages[-1], 0)
        return floats(total / (doses[-1] + rate * (self.age - known_ages[-1]) + 1e-30))

    def _add(self, name: str, direction: Floats, courses: Floats | float = 1.0) -> None:
        self._causes.append((name, direction[:, np.newaxis] * courses))

    def explaining(self, at: Points) -> Floats:
        """The changing fields as [field, point], with the duty counted from the usual one."""
        fields = floats(at[:CHANGING])
        fields[DUTY_SQUARED] += self.centre**2 - 2 * self.centre * fields[DUTY]
        fields[DUTY] -= self.centre
        fields[response.DELIVERED] -= self.usual.delivered
        return fields

    def _trend(self, values: Floats) -> Floats:
        powers = (self.points.age / (self.age + 1e-3))[:, np.newaxis] ** np.arange(3)
        weighted = powers.T * self.hours * self.is_slurry
        return floats(powers @ np.linalg.solve(weighted @ powers + 1e-6 * np.eye(3), weighted @ values))

    def _add_responses(self) -> None:
        fields = self.explaining(self.points)
        for index, (name, found) in enumerate(zip(CHANNELS, self.responses, strict=True)):
            terms = np.zeros((len(self.ages), len(found.mean)))
            terms[self.rows[name]] = fields[TERMS[index]].T
            self.expected += terms @ found.mean
            if name == "line":  # its own wander moves the flow too, so only the flow's trend may teach
                terms[self.rows[name], 0] = self._trend(fields[response.DELIVERED])
            self._causes.append((f"{name} response", terms @ found.root))
            is_on_curve = self.setup.has_curve and name != "line"
            self._add(f"{name} offset", self.spread(**{name: 0.05 if is_on_curve else 0.5}))
            if not is_on_curve:
                self.expected[self.rows[name]] += np.nan_to_num(self.usual[index])
            if not self.is_slurry.all() and name != "line":  # the solids' terms may bend on the way to water
                self._add("water", self.spread(**{name: 0.003 * ~self.is_slurry}))
        for kind, (_, usual) in CHECKS.items():
            first = self.values[self.rows[kind].start]
            # A flush's water may be dirty.
            offset = max(usual, first / 2) if kind == "flush" and first > 0 else usual
            self._add(f"{kind} offset", self.spread(**{kind: offset}))

    def _add_wear(self) -> None:
        self.head_wear = self.spread(head_loss=1, inspection=1) - self.direction("head")
        self.efficiency_wear = self.spread(efficiency_loss=1) - self.direction("efficiency")
        # Wear changes the power, and so any estimate that is made from it.
        by_power = {"density": ("density", 1.0), "flow by power": ("flow", 1 / _POWER_BY_FLOW)}
        if misled := by_power.get(self.setup.estimates):
            error = misled[1] * self.direction(misled[0])
            self.head_wear, self.efficiency_wear = self.head_wear - error, self.efficiency_wear + error
        both, dose = (
            self.head_wear + _EFFICIENCY_PER_HEAD * self.efficiency_wear,
            self.dose(self.ages)[:, np.newaxis],
        )
        size = float(np.clip(0.06 * (self.age / _USUAL_HOURS) ** 0.35, 0.003, 0.07))
        # Corrosion and cavitation go by the hour, whatever the tonnage.
        hourly = self.ages[:, np.newaxis] / (self.age + 1e-3)
        turns = np.maximum((dose + hourly) / 2 - _WEAR_KNOTS, 0) * size
        shapes = np.hstack([size * dose ** floats([1, 2, 4]) * [0.7, 0.55, 0.45], 0.2 * turns])
        self._add("wear", both, shapes)
        self._add("wear", both, 0.5 * size * (hourly - dose))
        self._add("wear", _EFFICIENCY_ALONE * self.efficiency_wear, shapes[:, :3])
        self._add("bursts", both, 0.1 * turns)
        self._add("bursts", _EFFICIENCY_ALONE * self.efficiency_wear, 0.1 * turns[:, 1::2])
        run_in = -np.expm1(-self.ages[:, np.newaxis] / [40, 120])  # a soft impeller may gain at first
        self._add("run-in", self.head_wear + self.efficiency_wear, run_in * [0.003, 0.005])
        self.expected -= (
            (self.head_wear + self.efficiency_wear) * run_in[:, 1] * 0.003 * self.life.is_from_new
        )

    def _add_earlier_wear(self) -> None:
        """From before the first data. Only an inspection shows it."""
        before = np.inf if self.life.rebuilt_at is None else self.life.before_data + self.life.in_gap / 2
        if size := max(0.1 * min(before / _USUAL_HOURS, 1), self.belief.worn_parts if self.belief else 0):
            self._add(
                "earlier wear",
                self.spread(head_loss=1, inspection=1, efficiency_loss=_EFFICIENCY_PER_HEAD),
                size,
            )

    def _shown(self, check: str) -> float:
        """How far the last checks found the instrument off. They outrank its stated accuracy."""
        errors = self.values[self.rows[check]][-4:-1]
        return abs(float(np.median(errors))) if len(errors) else 0.0

    def drift_since(self, age: float) -> float:
        """How many of its usual drifts an instrument makes from that age on."""
        seen = max(self.age, 1e-3)
        return float(min((max(seen, self.life.elapsed) * (1 - age / seen) / _USUAL_HOURS) ** 0.6, 2))

    def _add_drifts(self) -> None:
        setup, shares = self.setup, self.ages[:, np.newaxis] / max(self.age, 1e-3)
        courses = np.maximum(shares - _DRIFT_KNOTS, 0) * [0.85, 0.75, 0.6] * self.drift_since(0.0)
        pressure = setup.pressure_drift
        self._add("pressure_gauge", 0.9 * pressure * self.direction("discharge"), courses)
        self._add("pressure_gauge", 0.75 * pressure * self.direction("suction"), courses[:, :2])
        self._add(
            "density_gauge",
            max(setup.density_drift, self._shown("density")) * self.direction("density"),
            courses,
        )
        self._add("flow_meter", setup.flow_drift * self.direction("flow"), courses)
        self._add(
            "speed", max(setup.speed_drift, self._shown("tachometer")) * self.direction("speed"), courses
        )
        self._add("line", np.hypot(0.27 * setup.friction_share, 0.04) * self.direction("line"), courses)
        # A tapping that is plugging now. Those that were rodded are features.
        if self.age > max(TAPPING_HOURS):
            plugged = np.maximum(1 + (self.ages[:, np.newaxis] - self.age) / TAPPING_HOURS, 0)
            self._add("tapping", 0.03 * self.direction("span"), plugged)
        self._add("steady line", 0.02 * self.direction("line"), courses)
        self._add("power_meter", 0.004 * self.direction("efficiency"), courses)
        if not setup.is_gauged:  # the line's loss is then part of the head
            self._add("unseen line", 0.03 * self.direction("suction"), courses)

    def _add_shown_drifts(self, belief: Belief) -> None:
        shares = self.ages[:, np.newaxis] / max(self.last_made("inspection"), 1e-3)
        until_then = np.minimum(shares, 1)
        for cause in ("span", "suction") * bool(belief.by_gauges):
            self._add("pressure_gauge", belief.by_gauges * self.direction(cause), until_then)
        courses = np.hstack([until_then, until_then * (1 - until_then), np.clip(shares - 1, 0, 1) / 2])
        for cause in ("head", "efficiency") * bool(belief.by_others):
            self._add("unnamed drift", belief.by_others * self.direction(cause), courses)

    def marked(self, *kinds: str) -> tuple[Floats, Floats]:
        """Ages and counts. Marks within one block go as one, unless an inspection tells them apart."""
        if not (ages := sorted({mark.age for mark in self.life.marks if mark.kind in kinds})):
            return np.zeros(0), np.zeros(0)
        inspected = [mark.age for mark in self.life.checks("inspection")]
        places = np.searchsorted(self.edges, ages) + np.searchsorted(inspected, ages, "right")
        _, block, counts = np.unique(places, return_inverse=True, return_counts=True)
        return np.bincount(block, ages) / counts, floats(counts)

    @property
    def late_calibrations(self) -> list[str]:
        """Those whose jump would pass for a tapping that is plugging now."""
        is_late = self.calibrations.logged > self.age - 1.5 * max(TAPPING_HOURS)
        return list(compress(self.calibrations.steps, is_late))

    def _add_calibrations(self, gap_ages: Floats) -> Calibrations:
        ages = self.marked(*CALIBRATIONS)[0]
        logged = Calibrations(ages, coincide(ages, gap_ages), self.after(ages), self.ages, self.edges[-1])
        for (index, name), rows in product(enumerate(logged.steps), (*CHANNELS, *CHECKS)):
            self._add(name, self.spread(**{rows: STEP}), logged.after[:, [index]])
        return logged

    def _add_marks(self, gap_ages: Floats, gap_counts: Floats) -> None:
        def steps(*kinds: str) -> Floats:
            ages, counts = self.marked(*kinds)
            return floats(self.after(ages) * np.sqrt(counts))

        gaps = self.after(gap_ages) * np.sqrt(gap_counts)
        is_calibrated = coincide(gap_ages, self.calibrations.logged)
        for kind, courses in {
            "adjustment": 0.008 * steps(*ADJUSTMENTS),
            "gap": 0.03 * gaps[:, ~is_calibrated],
            "calibrated gap": 0.03 * gaps[:, is_calibrated],
        }.items():
            self._add(kind, self.head_wear + _EFFICIENCY_PER_HEAD * self.efficiency_wear, courses)
            self._add(kind, _EFFICIENCY_ALONE * self.efficiency_wear, courses)
        fields = self.explaining(self.points)
        for name in (*CHANNELS, *CHECKS):
            self._add("basis", self.spread(**{name: 0.1}), steps(*NEW_BASES))
        for name in CHANNELS:
            self._add("basis", self.spread(**{name: 0.1 * fields[DUTY]}), steps("basis"))
            self._add("new ore", self.spread(**{name: 0.4 * self.points.solids_0}), steps("ore", "sieve"))

    def white_noise(self) -> Floats:
        """The variance of each row."""
        hourly = {name: each.noise for name, each in zip(CHANNELS, self.responses, strict=True)}
        hourly |= {kind: error**2 for kind, (error, _) in CHECKS.items()}
        on_water = self.spread(**dict.fromkeys(CHANNELS, 0.003**2 * ~self.is_slurry))
        return floats(
            (self.spread(**hourly, inspection=INSPECTION_ERROR**2) + on_water) / known_or(self._counts, 1.0)
            + 0.0003**2
        )

    def wanders(self) -> dict[str, Part]:
        """What moves for days and then forgets, as covariances of the rows that are known."""
        pump = self.direction("head") + self.direction("efficiency")
        solids = self.spread(**dict.fromkeys(CHANNELS, self.points.solids_0))
        finer = pump - _LINE_BY_ORE * (self.usual.cw[0] > 0) * self.direction("line")
        rough = np.sqrt(max(self.responses[0].noise - _CALM**2, 0)) + 0.02 * (not self.setup.is_gauged)
        wanders = {  # its direction and first size; the hours in which it forgets
            "pump": (max(0.0015, rough) * pump, 12.0),
            "ore": (np.maximum(0.012 * np.maximum(solids, 0.05), rough) * finer, 100.0),
            "efficiency": (0.001 * self.direction("efficiency"), 48.0),
            "head": (0.001 * self.direction("head"), 48.0),
            "line for hours": (0.008 * self.direction("line"), 8.0),
            "line for weeks": (0.008 * self.direction("line"), 400.0),
        }
        block = self.spread(
            **dict.fromkeys(CHANNELS, np.arange(1.0, len(self.is_slurry) + 1) * self.is_slurry)
        )
        places = block[self.is_known].astype(np.intp) - 1
        parts = {}
        for name, (direction, hours) in wanders.items():
            own = direction[self.is_known] * (places >= 0)
            covariance = _forgetting(self.edges, hours)[places][:, places] * np.outer(own, own)
            parts[name] = Part(covariance, firmness=0.5, least=0.05, most=2000)
        return parts


def _forgetting(edges: Floats, hours: float) -> Floats:
    """The covariances of the means, between these edges, of unit noise that forgets in so many hours."""
    lengths = np.maximum(np.diff(edges), 1e-2) / hours
    kept = -np.expm1(-lengths) / lengths
    apart = np.maximum(edges[:-1, np.newaxis] - edges[1:], edges[:-1] - edges[1:, np.newaxis])
    covariances = np.exp(-np.maximum(apart, 0) / hours) * np.outer(kept, kept)
    np.fill_diagonal(covariances, 2 * (1 - kept) / lengths)
    return floats(covariances)
