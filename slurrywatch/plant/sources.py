"""The `sources` section. A protocol is registered here, in `_AnySource` and `Address`, and nowhere else."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from slurrywatch.plant.base import MisplacedError, quantity, require_known
from slurrywatch.plant.protocols.base import SourceKeys
from slurrywatch.plant.protocols.modbus import ModbusAddress, ModbusConfig
from slurrywatch.plant.protocols.opcua import OpcUaAddress, OpcUaConfig

_AnySource = ModbusConfig | OpcUaConfig


class Address(OpcUaAddress, ModbusAddress):
    """The keys that say where in its source a value is."""

    @model_validator(mode="before")
    @classmethod
    def _has_one_locator(cls, data: Any) -> Any:
        locators = [key for config in _CONFIGS for key in config.locators]
        given = [key for key in locators if isinstance(data, dict) and data.get(key) is not None]
        if len(given) > 1:
            raise MisplacedError(f"give {given[0]} or {given[1]}, not both", given[1])
        return data

    def companions(self) -> dict[str, "Address"]:
        """The addresses nested in this one, by key."""
        return {}


class Heartbeat(Address):
    timeout: Annotated[float, quantity("time", "100 ms", "10 min")] = 10.0


_CONFIGS: tuple[type[SourceKeys], ...] = get_args(_AnySource)
_PROTOCOLS = [name for config in _CONFIGS for name in get_args(config.model_fields["protocol"].annotation)]
for _config in _CONFIGS:
    _config.model_rebuild(_types_namespace={"Heartbeat": Heartbeat})


def _has_protocol(data: Any) -> Any:
    if isinstance(data, dict):
        if not data.get("protocol"):
            for key in data:
                require_known(key, {name for config in _CONFIGS for name in config.model_fields}, "key", key)
            raise MisplacedError(f"needs 'protocol': one of {', '.join(_PROTOCOLS)}")
        require_known(str(data["protocol"]), _PROTOCOLS, "protocol", "protocol")
    return data


def _has_own_heartbeat(source: SourceKeys) -> SourceKeys:
    if source.heartbeat:
        require_address("this source", source, source.heartbeat, "heartbeat")
    return source


SourceConfig = Annotated[
    _AnySource,
    Field(discriminator="protocol"),
    BeforeValidator(_has_protocol),
    AfterValidator(_has_own_heartbeat),
]


def require_address(source_name: str, source: SourceKeys, address: Address, *place: str) -> None:
    """It must say where its value is, with the keys of that source's protocol alone."""
    *others, last = source.locators
    if not address.given(*source.locators):
        wanted = f"{', '.join(others)} or {last}" if others else repr(last)
        raise MisplacedError(f"{source_name} is {source.title}, so give {wanted}", *place)
    for key in address.given(
        *(key for key in Address.model_fields if key not in source.address.model_fields)
    ):
        raise MisplacedError(f"is not used with {source_name}, which is {source.title}", *place, key)
    for key, companion in address.companions().items():
        require_address(source_name, source, companion, *place, key)


def require_links_agree(sources: Mapping[str, SourceKeys]) -> None:
    first_at: dict[str, str] = {}
    for name, config in sources.items():
        if (first := first_at.setdefault(config.endpoint, name)) != name:
            try:
                config.require_agrees(first, sources[first])
            except MisplacedError as error:
                raise MisplacedError(str(error), "sources", name, *error.place) from error
