"""`pump_defaults` and `like`: settings that pumps share."""

from typing import Any

from slurrywatch.plant.base import MisplacedError, require_known
from slurrywatch.plant.document import Mapping
from slurrywatch.plant.signal_kinds import SIGNALS

_OWN_KEYS = ("description", "renamed_from", "events", "like", "conditions")


def share_settings(plant: Mapping) -> None:
    """Gives each pump what it does not say itself. Data of the wrong shape is left for the checks."""
    pumps, defaults = plant.get("pumps"), plant.get("pump_defaults") or Mapping()
    if not (isinstance(pumps, Mapping) and isinstance(defaults, Mapping)):
        return
    for key in ("like", "renamed_from"):
        if key in defaults:
            raise MisplacedError("is for one pump alone", "pump_defaults", key)
    if not defaults and not any(isinstance(pump, Mapping) and "like" in pump for pump in pumps.values()):
        return
    written, group_of = dict(pumps), _groups_by_pump(plant.get("groups"))
    for pump_id, own in written.items():
        if isinstance(own, Mapping | None):
            shared = defaults
            for model in _models(pump_id, written)[::-1]:
                shared = _merged(_shareable(model), shared)
            if group := group_of.get(pump_id):
                shared = _beside_group(shared, group, written)
            pumps[pump_id] = _merged(own or Mapping(), shared)


def _groups_by_pump(groups: Any) -> dict[str, Mapping]:
    return {
        pump_id: group
        for group in (groups.values() if isinstance(groups, Mapping) else ())
        if isinstance(group, Mapping) and isinstance(group.get("pumps"), list)
        for pump_id in group["pumps"]
        if isinstance(pump_id, str)
    }


def _beside_group(shared: Mapping, group: Mapping, pumps: dict[str, Any]) -> Mapping:
    """Without the line and the signals that a pump gets from its group, or from another stage of its train."""
    given = set(_signals(group))
    if group.get("arrangement") == "series":
        of_stages = (
            name for each in group["pumps"] if isinstance(each, str) for name in _signals(pumps.get(each))
        )
        given.update(name for name in of_stages if name in SIGNALS and "series" in SIGNALS[name].common_in)
    shared = _without(shared, *["line"] * bool(group.get("line")))
    if signals := _signals(shared):
        shared["signals"] = _without(signals, *given)
    return shared


def _signals(owner: Any) -> Mapping:
    signals = owner.get("signals") if isinstance(owner, Mapping) else None
    return signals if isinstance(signals, Mapping) else Mapping()


def _models(pump_id: str, pumps: dict[str, Any]) -> list[Mapping]:
    """The pump that this one is like, the one which that is like, and so on."""
    chain = [pump_id]
    while isinstance(last := pumps[chain[-1]], Mapping) and isinstance(model := last.get("like"), str):
        require_known(model, pumps, "pump", "pumps", chain[-1], "like")
        if model in chain:
            raise MisplacedError(
                f"goes round in a circle: {', '.join([*chain, model])}", "pumps", pump_id, "like"
            )
        chain.append(model)
    return [pumps[each] for each in chain[1:] if isinstance(pumps[each], Mapping)]


def _without(mapping: Mapping, *keys: str) -> Mapping:
    rest = mapping.copy()
    for key in keys:
        for part in (rest, rest.lines, rest.files):
            part.pop(key, None)
    return rest


def _shareable(model: Mapping) -> Mapping:
    """Of its signals only the fixed values, or two pumps would show the same readings."""
    shared = _without(model, *_OWN_KEYS)
    if signals := _signals(shared):
        measured = (
            name for name, each in signals.items() if not (isinstance(each, dict) and "value" in each)
        )
        shared["signals"] = _without(signals, *measured)
    return shared


def _merged(own: Mapping, shared: Mapping, *, are_whole: bool = False) -> Mapping:
    """Key by key, but a signal or a solids effect is taken whole from the one or the other."""
    merged = own.copy()
    for key, value in shared.items():
        if key not in own:
            merged.inherit(key, shared)
        elif isinstance(value, Mapping) and isinstance(own[key], Mapping):
            is_whole = are_whole or key == "solids_effect"
            merged[key] = own[key] if is_whole else _merged(own[key], value, are_whole=key == "signals")
    return merged
