"""Every English sentence that pages, reports, alarms and notifications may show."""

import ast
from typing import get_args

import jinja2

from collector.readings import Quality
from slurrywatch.alarms.instrument import FAULTS
from slurrywatch.duty.fields import FIELDS
from slurrywatch.model.alarm import SEVERITIES
from slurrywatch.model.samples import State
from slurrywatch.pipeline.rollups import NPSH_BANDS, VELOCITY_ZONES
from slurrywatch.plant.alarms import KINDS
from slurrywatch.plant.event_kinds import Kind
from slurrywatch.service.link_faults import ADVICE
from slurrywatch.store.journal import Action
from slurrywatch.wear import words
from slurrywatch.wear.selection import USE_LABELS
from slurrywatch.web.pages.pump import SIGNAL_NAMES
from slurrywatch.web.pages.speed_advice import HARMS
from tests.support.basics import ROOT


def _texts(node):
    if isinstance(node, ast.IfExp):
        return _texts(node.body) + _texts(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def sentences():
    found = [*FAULTS.values(), *SEVERITIES, *KINDS, *NPSH_BANDS, *VELOCITY_ZONES, *USE_LABELS.values()]
    found += [*words.NO_FORECAST.values(), *words.BASES.values(), *words.LIMITS.values()]
    found += [text for pair in words.CAUSES.values() for text in pair]
    found += [each.label for each in (*FIELDS.values(), *State, *Quality)]
    found += [*ADVICE.values(), *get_args(Kind), *words.CHECKS.values(), *words.ESTIMATES.values()]
    found += [*get_args(Action), *HARMS.values(), *SIGNAL_NAMES.values()]
    # The argument that holds the text, in each function that takes one.
    takers = {"say": 0, "_say": 0, "assume": 1, "need": 1, "signal": 1, "_gauge": 1}
    for path in (ROOT / "slurrywatch").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = (
                getattr(call.func, "attr", getattr(call.func, "id", "")) if isinstance(call, ast.Call) else ""
            )
            if name in takers and len(call.args) > takers[name]:
                found += _texts(call.args[takers[name]])
    for path in (ROOT / "slurrywatch").rglob("*.html"):
        for call in jinja2.Environment().parse(path.read_text("utf-8")).find_all(jinja2.nodes.Call):
            if getattr(call.node, "name", "") == "say" and isinstance(call.args[0], jinja2.nodes.Const):
                found.append(call.args[0].value)
    return set(found)
