"""A tracker as text. It is only a cache: the stored hours and events always give the same tracker again."""

import base64
import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import is_dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from analytics.wear.blocks import Blocks
from analytics.wear.causes import Share
from analytics.wear.estimate import Estimate
from analytics.wear.forecast import Course, Forecast
from analytics.wear.gate import Gate
from analytics.wear.gauges import GaugeDoubt
from analytics.wear.hour import Event, Setup, Steady
from analytics.wear.inspections import Dispute
from analytics.wear.life import Changes, Life, Mark, Row
from analytics.wear.losses import Loss
from analytics.wear.tracker import PastLife, Recent, Tracker
from slurrywatch.model.events import LoggedEvent

_PARTS = (
    *(Blocks, Changes, Course, Dispute, Estimate, Event, Forecast, Gate, GaugeDoubt, Life, Loss),
    *(Mark, PastLife, Recent, Row, Setup, Share, Steady, Tracker),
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
        data = base64.b64encode(zlib.compress(value.tobytes(), 1)).decode()
        return {"shape": value.shape, "type": value.dtype.str, "array": data}
    if isinstance(value, _PARTS):
        parts = vars(value) if is_dataclass(value) else value._asdict()
        return {"class": type(value).__name__} | {name: _plain(part) for name, part in parts.items()}
    if isinstance(value, dict):
        return {"items": [[key, _plain(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": value}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _built(data: dict[str, Any]) -> Any:
    if "array" in data:
        values = np.frombuffer(zlib.decompress(base64.b64decode(data["array"])), data["type"])
        return values.reshape(data["shape"]).copy()
    if "items" in data:
        return dict(data["items"])
    return tuple(data["tuple"]) if "tuple" in data else _BY_NAME[data.pop("class")](**data)
