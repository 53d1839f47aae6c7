"""Pumps in parallel: the flow of their common line, and each one's part of a common meter's."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.combined import ParallelPumps
from slurrywatch.duty.conversion import volume_flow
from slurrywatch.duty.inputs import Inputs
from slurrywatch.duty.needs import Installation, Needs, assume
from slurrywatch.duty.state import Motion
from slurrywatch.model.fleet import Fleet
from slurrywatch.model.samples import State


@dataclass(frozen=True)
class Flows:
    """`leads` marks the one pump of a line that raises the line's alarms."""

    own: Floats
    line: Floats
    is_apportioned: Flags
    has_company: Flags  # another pump runs on the same header
    leads: Flags
    may_have_company: Flags  # another is not known to be stopped


class HeaderFlows:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        index_of = {pump_id: index for index, pump_id in enumerate(fleet.ids)}
        self._groups = []
        for group in fleet.plant.groups.values():
            if group.is_parallel and (members := [index_of[p] for p in group.pumps if p in index_of]):
                curves = [curve for index in members if (curve := fleet.plant.curve_of(fleet.pumps[index]))]
                self._groups.append(
                    (
                        members,
                        len(members) == len(group.pumps),
                        ParallelPumps(curves) if group.shares_meter else None,
                    )
                )

    def __call__(self, inputs: Inputs, motion: Motion, density: Floats) -> Flows:
        measured = volume_flow(self._fleet, inputs["flow"], density)
        nowhere = np.zeros(motion.state.shape, dtype=bool)
        flows = Flows(
            measured.copy(),
            measured.copy(),
            nowhere,
            nowhere.copy(),
            nowhere | self._fleet.feeds_line,
            nowhere.copy(),
        )
        for members, is_whole, shared in self._groups:
            state, turning = motion.state[:, members], motion.turning[:, members]
            flows.has_company[:, members] = company = turning.sum(axis=1, keepdims=True) - turning > 0
            not_stopped = state != State.STOPPED
            flows.may_have_company[:, members] = not_stopped.sum(axis=1, keepdims=True) - not_stopped > 0
            running = state == State.RUNNING
            flows.leads[:, members] = (running & (np.cumsum(running, axis=1) == 1)) | ~running.any(
                axis=1, keepdims=True
            )
            if shared:
                curves = self._fleet.curves
                scale = (inputs["speed"] / curves.speed * curves.trims)[:, members]
                scale = np.where(state == State.STOPPED, 0.0, np.where(turning & is_whole, scale, np.nan))
                flows.own[:, members] = shared.split(measured[:, members[0]], scale)
                flows.is_apportioned[:, members] = company
            else:
                # A stopped pump's meter may well be off.
                own = np.where(
                    (state == State.STOPPED) & np.isnan(measured[:, members]), 0.0, measured[:, members]
                )
                flows.line[:, members] = own.sum(axis=1, keepdims=True) if is_whole else np.nan
        return flows


def flow_needs(at: Installation) -> Needs:
    is_shared = at.group and at.group.shares_meter
    by_mass = "flow" in at.instruments and at.instruments["flow"].measures == "mass flow"
    return (
        at.signal("flow")
        + (at.signal_if_any("density") if by_mass else Needs())
        + assume(is_shared, "while other pumps run too, the flow is apportioned by the curves")
    )
