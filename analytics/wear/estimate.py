"""All that is read off the fit of a life so far: the wear, its causes and what would narrow it."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, floats
from analytics.wear import causes
from analytics.wear.causes import Share
from analytics.wear.forecast import Course
from analytics.wear.gauges import GaugeDoubt, Gauges
from analytics.wear.hour import Setup
from analytics.wear.inspections import Dispute, inspected
from analytics.wear.life import Life, Points
from analytics.wear.losses import Loss, course_of, followed_channel, loss_of


@dataclass
class Estimate:
    """As of `age`. Without a density gauge, `head` is None."""

    age: float
    count: int
    head: Loss | None
    efficiency: Loss | None
    course: Course  # of the loss that is followed
    shares: dict[str, Share]
    gauges: GaugeDoubt
    confirmed: float  # the loss of head that instruments hid, and an inspection found
    dispute: Dispute | None
    unconfirmed: float  # the loss that rests on one inspection alone
    narrowed: dict[str, float]  # for each check, the share of the followed loss's spread that it would leave
    density_error: float  # ln(reading / truth), where a check has shown it
    centre: float
    wasted_energy: float  # Wh

    @property
    def followed(self) -> Loss:
        found = self.head or self.efficiency
        assert found
        return found

    def surprises(self, at: Points) -> Floats:
        """The head and the efficiency that these hours have lost beyond the latest ones, as [2, hour]."""
        duty = at.duty - self.centre
        terms = floats([duty, duty**2, at.solids_0, at.solids_1, at.solids_2, at.solids_3])
        return floats(
            [
                loss.level + loss.response @ terms - values if loss else np.full(len(values), np.nan)
                for loss, values in ((self.head, at.head), (self.efficiency, at.efficiency))
            ]
        )


def estimate(life: Life, setup: Setup) -> tuple[Estimate, Floats] | None:
    """Also the covariance of the noise in its course. None without a usable hour."""
    if not life.slurry.count:
        return None
    fit, dispute, unconfirmed = inspected(life, setup)
    head, efficiency = loss_of(fit, "head"), loss_of(fit, "efficiency")
    if not (loss := head or efficiency):
        return None
    followed, model = followed_channel(fit), fit.model
    course, noise = course_of(fit, followed, loss.unseen)
    wasted = (
        -np.expm1(-np.maximum(fit.smooth("efficiency")[:-1], 0)) * np.diff(model.edges) * bool(efficiency)
    )
    lost = min(each.seen.value + each.seen_spread for each in (head, efficiency) if each)
    found = Estimate(
        model.age,
        life.slurry.count,
        head,
        efficiency,
        course,
        causes.shares(fit),
        Gauges(fit).doubt(lost),
        causes.confirmed(fit),
        dispute,
        unconfirmed,
        causes.narrowed(fit, followed),
        causes.density_error(fit),
        model.centre,
        float(np.nansum(wasted * model.points.power[: model.blocks])),
    )
    return found, noise


def ended(life: Life, setup: Setup) -> tuple[float, float, float, Course | None]:
    """What is kept of a life: the head and the efficiency lost, the offset in head, and the course."""
    fit = inspected(life, setup).fit
    head, efficiency = loss_of(fit, "head"), loss_of(fit, "efficiency")
    loss = head or efficiency
    return (
        head.value if head else np.nan,
        efficiency.value if efficiency else np.nan,
        head.offset if head and setup.has_curve else np.nan,
        course_of(fit, followed_channel(fit), loss.unseen)[0] if loss else None,
    )
