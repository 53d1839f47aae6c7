"""The `notifications` section: which alarms go where."""

from typing import Annotated, Literal, Self

from pydantic import SecretStr, model_validator

from slurrywatch.plant.alarms import KINDS
from slurrywatch.plant.base import Names, Section, quantity, require_known


class Route(Section):
    """An empty list lets everything through. `severity` is the least that is sent."""

    url: SecretStr
    kinds: Names = []
    areas: Names = []
    severity: Literal["advisory", "warning", "critical"] = "warning"
    send_cleared: bool = True
    interval: Annotated[float, quantity("time", "0 s", "1 d")] = 60.0

    @model_validator(mode="after")
    def _names_known_kinds(self) -> Self:
        for kind in self.kinds:
            require_known(kind, KINDS, "kind of alarm", "kinds")
        return self
