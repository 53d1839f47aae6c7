"""What a protocol has to provide."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from collector.source import Source, Ties
from slurrywatch.plant.base import Section, quantity

if TYPE_CHECKING:
    from slurrywatch.plant.sources import Heartbeat

Timeout = Annotated[float, quantity("time", "10 ms", "60 s")]


@dataclass(frozen=True)
class Connecting:
    """What all the sources of one plant are connected with."""

    period: float  # of a scan, in seconds
    folder: Path  # the store's, for files that a protocol has to keep
    links: dict[str, Any] = field(default_factory=dict)  # by endpoint, for sources that share a connection


class SourceKeys(Section):
    """One entry of `sources`. A subclass adds `protocol`, as a Literal of its names."""

    title: ClassVar[str]
    address: ClassVar[type[Section]]  # the keys that this protocol adds to a signal
    locators: ClassVar[tuple[str, ...]]  # those of them of which a signal needs one

    heartbeat: "Heartbeat | None" = None  # it has every protocol's keys, so `sources` completes this class

    @abstractmethod
    def connect(self, name: str, addresses: Sequence[Any], ties: Ties, context: Connecting) -> Source:
        """A source with a point for each address. Nothing is sent until it is polled."""

    def require_agrees(self, other_name: str, other: "SourceKeys") -> None:
        """Raise MisplacedError if this source cannot be used beside an earlier one with the same endpoint."""

    @property
    @abstractmethod
    def endpoint(self) -> str: ...
