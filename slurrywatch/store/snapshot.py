"""A tracker as text. It is only a cache: the stored hours and events always give the same tracker again."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import is_dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from analytics.wear.channel import Channel
from analytics.wear.denoise import Denoiser
from analytics.wear.forecast import Forecast
from analytics.wear.gauge import DensityGauge
from analytics.wear.hour import Event, Steady
from analytics.wear.kalman import Bank, Observation
from analytics.wear.tracker import PastLife, Recent, Tracker
from analytics.wear.trend import Course, Trend
from slurrywatch.model.events import LoggedEvent

_PARTS = (
    Bank,
    Channel,
    Course,
    Denoiser,
    DensityGauge,
    Event,
    Forecast,
    Observation,
    PastLife,
    Recent,
    Steady,
    Tracker,
    Trend,
)
_BY_NAME: dict[str, Any] = {part.__name__: part for part in _PARTS}


@cache
def _estimator() -> bytes:
    sources = sorted(
        (file for file in files("analytics.wear").iterdir() if file.name.endswith(".py")), key=str
    )
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).digest()


def key(met: Sequence[LoggedEvent]) -> str:
    """Differs for other events, and for another version of the estimator."""
    return hashlib.sha256(_estimator() + " ".join(event.id for event in met).encode()).hexdigest()


def dumps(tracker: Tracker) -> str:
    return json.dumps(_plain(tracker))


def loads(text: str) -> Tracker:
    tracker: Tracker = json.loads(text, object_hook=_built)
    return tracker


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "floats": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    if isinstance(value, _PARTS):
        parts = vars(value) if is_dataclass(value) else value._asdict()
        return {"class": type(value).__name__} | {name: _plain(part) for name, part in parts.items()}
    if isinstance(value, tuple):
        return {"tuple": value}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _built(data: dict[str, Any]) -> Any:
    if "floats" in data:
        return np.frombuffer(base64.b64decode(data["floats"]), "<f8").reshape(data["shape"]).copy()
    return tuple(data["tuple"]) if "tuple" in data else _BY_NAME[data.pop("class")](**data)
