"""The `opcua_server` section: results for a DCS or historian."""

from slurrywatch.plant.base import Section


class OpcuaServerConfig(Section):
    listen: str = "127.0.0.1:4840"
