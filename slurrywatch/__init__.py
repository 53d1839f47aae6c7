"""Watches centrifugal slurry pumps.

The public API is the names in `__all__`, and the modules of `analytics` that docs/design.md lists.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slurrywatch.errors import InputError, ServiceError, SlurrywatchError

if TYPE_CHECKING:
    from slurrywatch.history.analyze import analyze
    from slurrywatch.plant.load import load_plant
    from slurrywatch.plant.model import Plant

__all__ = ["InputError", "Plant", "ServiceError", "SlurrywatchError", "analyze", "load_plant"]

# Imported on first use, so that `slurrywatch --help` does not wait for numpy.
_HOMES = {"analyze": "history.analyze", "load_plant": "plant.load", "Plant": "plant.model"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'slurrywatch' has no attribute {name!r}")
    return getattr(import_module(f"slurrywatch.{_HOMES[name]}"), name)
