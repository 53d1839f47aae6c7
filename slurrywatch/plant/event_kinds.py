"""The kinds of logged event. They stand apart so that the command line can list them and still start quickly."""

from typing import Literal, get_args

Kind = Literal[
    "rebuild",
    "adjustment",
    "calibration",
    "pressure_calibration",
    "ore",
    "density",
    "sieve",
    "tachometer",
    "inspection",
    "baseline",
]
LISTED = f"{', '.join(get_args(Kind)[:-1])} or {get_args(Kind)[-1]}"
