"""A pump's curves from an EPANET input file."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from collector.files.text import find_encoding
from slurrywatch.errors import InputError
from slurrywatch.plant.base import suggest
from slurrywatch.plant.curve_files import CurvePoints
from slurrywatch.plant.document import MOST_BYTES
from slurrywatch.plant.file_errors import file_errors
from slurrywatch.plant.units import DAY, parse_number, parse_unit

_US_FLOWS = {name: parse_unit(name, "flow").factor for name in ("CFS", "GPM", "MGD")} | {
    "IMGD": 4546.09 / DAY,
    "AFD": 1233.48184 / DAY,
}
_SI_FLOWS = {name: parse_unit(name, "flow").factor for name in ("LPS", "LPM", "CMS", "CMD")} | {
    "MLD": 1000 / DAY,
    "CMH": 1 / 3600,
}

Rows = list[tuple[int, list[str]]]


def read_epanet(path: Path, select: str | None, encoding: str | None) -> CurvePoints:
    """`select` is the id of a pump or of its head curve."""
    sections = _sections(path, encoding)
    line, unit = next(
        ((n, words[-1].upper()) for n, words in sections["OPTIONS"] if words[0].upper() == "UNITS"),
        (None, None),
    )
    if unit not in _US_FLOWS | _SI_FLOWS:
        raise InputError(
            f"needs Units under [OPTIONS]: one of {', '.join(_US_FLOWS | _SI_FLOWS)}", path, line
        )
    per_flow, per_head = (_US_FLOWS | _SI_FLOWS)[str(unit)], 0.3048 if unit in _US_FLOWS else 1.0
    heads = {
        words[0]: words[at + 1]
        for _, words in sections["PUMPS"]
        for at in range(3, len(words) - 1)
        if words[at].upper() == "HEAD"
    }
    efficiencies = {
        w[1]: w[3]
        for _, w in sections["ENERGY"]
        if len(w) > 3 and w[0].upper() == "PUMP" and w[2].upper().startswith("EFFIC")
    }
    chosen = (
        [select] if select in heads else [pump for pump, curve in heads.items() if select in (None, curve)]
    )
    if len({(heads[str(pump)], efficiencies.get(str(pump))) for pump in chosen}) != 1:
        raise InputError(
            f"give the curve 'select' with the id of a pump that has a head curve; {suggest(select or '', heads)}",
            path,
        )

    def points(curve: str | None, factor: float) -> list[tuple[float, float, int]]:
        found = []
        for number, words in sections["CURVES"]:
            if words[0] == curve:
                try:
                    found.append((parse_number(words[1]) * per_flow, parse_number(words[2]) * factor, number))
                except (ValueError, IndexError) as error:
                    raise InputError("a curve's point is its id and two numbers", path, number) from error
        return found

    pump = str(chosen[0])
    return {
        "head": _as_epanet_reads(points(heads[pump], per_head)),
        "efficiency": points(efficiencies.get(pump), 0.01),
    }


def _sections(path: Path, encoding: str | None) -> dict[str, Rows]:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"is larger than {MOST_BYTES >> 20} MiB", path)
    with file_errors("the curve's {key!r} key"):
        lines = path.read_text(find_encoding(path, encoding)).splitlines()
    sections: dict[str, Rows] = defaultdict(list)
    name = ""
    for number, text in enumerate(lines, start=1):
        words = text.partition(";")[0].split()
        if words and words[0].startswith("["):
            name = words[0].strip("[]").upper()
        elif words:
            sections[name].append((number, words))
    return sections


def _as_epanet_reads(points: list[tuple[float, float, int]]) -> list[tuple[float, float, int]]:
    """One point stands for a parabola from 4/3 of its head, and three from shut-off for H = A − B·Q^C."""
    if len(points) == 1 and points[0][0] > 0:
        flow, head, line = points[0]
        return [(share * flow, head * (4 - share**2) / 3, line) for share in np.linspace(0, 2, 9).tolist()]
    if len(points) == 3:
        (start, top, line), (flow, head, _), (last_flow, last_head, _) = points
        if 0 == start < flow < last_flow and top > head > last_head:
            exponent = math.log((top - last_head) / (top - head)) / math.log(last_flow / flow)
            return [
                (q, max(top - (top - head) * (q / flow) ** exponent, 0), line)
                for q in np.linspace(0, last_flow, 13).tolist()
            ]
    return points
