"""Where a number is inside a node's value."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from collector.number_text import number_in
from collector.opcua.settings import MEMBER_STEP
from collector.opcua.structures import Structures
from collector.readings import Quality

_MEMBERS_NAMED = 12


class NoNumberError(Exception):
    def __init__(self, cause: str, quality: Quality = Quality.BAD_ADDRESS) -> None:
        super().__init__(cause)
        self.quality = quality


@dataclass(frozen=True)
class NodePoint:
    """`element` is taken first, then `member`, then `bit`."""

    node: str
    element: int | None = None
    member: str | None = None
    bit: int | None = None
    boolean: bool = False  # it is a status with no stated values, so a word would be misread

    @cached_property
    def _steps(self) -> list[str | int]:
        first = [] if self.element is None else [self.element]
        return [*first, *(name or int(index) for name, index in MEMBER_STEP.findall(self.member or ""))]

    @property
    def is_plain(self) -> bool:
        """Any single number in the node is its own."""
        return not self._steps and self.bit is None and not self.boolean

    def __str__(self) -> str:
        return f"{self.node} {_path(self._steps)}".rstrip()

    def number(self, value: Any, structures: Structures) -> float:
        """Its number in the node's value, or NoNumberError with what is there instead."""
        for taken, step in enumerate(self._steps):
            if not _has(value, step):
                raise self._misfit(value, taken)
            value = structures.opened(value[step])
        if isinstance(value, str) and not math.isnan(number := number_in(value)):
            value = int(number) if number.is_integer() else number
        if not isinstance(value, int | float):
            raise self._misfit(value, len(self._steps))
        if self.bit is not None:
            if not isinstance(value, int):
                raise NoNumberError("it holds no integer, so it has no 'bit'")
            return value >> self.bit & 1
        if self.boolean and not isinstance(value, bool):
            raise NoNumberError("it holds a number, not a boolean; add 'good' or 'bad'")
        return value

    def _misfit(self, value: object, taken: int) -> NoNumberError:
        holds = f"{_path(self._steps[:taken]) or 'it'} holds {_described(value)}"
        wanted = self._steps[taken] if taken < len(self._steps) else None
        if not isinstance(value, dict | list | bytes):
            if wanted is None or value is None:
                return NoNumberError(f"{holds}, not a number", Quality.NO_VALUE)
            return NoNumberError(f"{holds}, which has no {_step_name(wanted)}")
        if not value or isinstance(wanted, str if isinstance(value, dict) else int):
            return NoNumberError(holds if wanted is None else f"{holds}, but no {_step_name(wanted)}")
        so_far = self._steps[self.element is not None : taken]
        if isinstance(value, dict):
            key = f'member: "{_path([*so_far, next(iter(value))])}"'
        else:
            key = f'member: "{_path([*so_far, 0])}"' if taken else "element: 0"
        refused = "" if wanted is None else f", but no {_step_name(wanted)}"
        return NoNumberError(f"{holds}{refused}; choose one, as in {key}")


def _has(value: object, step: str | int) -> bool:
    if isinstance(step, str):
        return isinstance(value, dict) and step in value
    return isinstance(value, list | bytes) and step < len(value)


def _step_name(step: str | int) -> str:
    return f"{'member' if isinstance(step, str) else 'element'} {step}"


def _path(steps: list[str | int]) -> str:
    return "".join(f".{step}" if isinstance(step, str) else f"[{step}]" for step in steps).removeprefix(".")


def _described(value: object) -> str:
    if isinstance(value, dict):
        more = ", …" if len(value) > _MEMBERS_NAMED else ""
        return f"a structure of {', '.join(list(value)[:_MEMBERS_NAMED]) or 'nothing'}{more}"
    if isinstance(value, list | bytes):
        return f"an array of {len(value)}"
    if isinstance(value, str):
        return f"the text {value[:40]!r}"
    if isinstance(value, int | float):
        return "a single number"
    return "nothing" if value is None else f"a {type(value).__name__}"
