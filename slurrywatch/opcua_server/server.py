"""Runs the OPC UA server in a thread of its own, so that no client's request holds up the polling loop."""

import asyncio
import logging
import socket
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version

from asyncua import Server, ua
from asyncua.server.address_space import AttributeService
from asyncua.server.binary_server_asyncio import OPCUAProtocol

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.opcua_server.admission import Admission
from slurrywatch.opcua_server.connection import Connection
from slurrywatch.opcua_server.identity import application_uri, credentials
from slurrywatch.opcua_server.space import NAMESPACE_URI, Space, Views
from slurrywatch.opcua_server.subscriptions import Subscriptions
from slurrywatch.plant.opcua_server import OpcuaServerConfig
from slurrywatch.plant.outputs import split_listen
from slurrywatch.service.monitor import Monitor

_log = logging.getLogger(__name__)

_MOST_CONNECTIONS = 100
_PATIENCE = 2.0  # seconds for the thread to end
_SECURED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


class OpcuaServer:
    """Takes its port at once. `build` takes seconds, and `serving` needs a monitor that is open."""

    def __init__(self, monitor: Callable[[], Monitor], listen: str | None = None) -> None:
        self._monitor, self._admission = monitor, Admission(self._config)
        listen = listen or self._config().listen
        try:
            self._config().require_safe(listen)
        except ValueError as error:
            raise InputError(f"--opcua-listen: {error}") from error
        self._host, port = split_listen(listen)
        try:
            self._socket = socket.create_server(
                (self._host, port), family=socket.AF_INET6 if ":" in self._host else socket.AF_INET
            )
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise ServiceError(
                f"cannot listen on {listen}: {cause}; choose another opcua_server.listen or --opcua-listen"
            ) from error
        for level, option in (
            (socket.IPPROTO_TCP, socket.TCP_NODELAY),
            (socket.SOL_SOCKET, socket.SO_KEEPALIVE),
        ):
            self._socket.setsockopt(level, option, 1)
        self.url = f"opc.tcp://{listen.rpartition(':')[0]}:{self._socket.getsockname()[1]}"
        self._server = Server(user_manager=self._admission)

    def _config(self) -> OpcuaServerConfig:
        config = self._monitor().plant.opcua_server
        assert config, "a reload may not remove the section"
        return config

    async def build(self) -> None:
        server, plant, config = self._server, self._monitor().plant, self._config()
        uri = application_uri(plant)
        if config.is_secured:
            uri, server.iserver.certificate, server.iserver.private_key = credentials(
                plant, config, self._host
            )
        server.name = " ".join(filter(None, ("slurrywatch", plant.site.name, plant.area)))
        server.product_uri, server.application_type = "urn:slurrywatch", ua.ApplicationType.Server
        server.set_endpoint(self.url)
        server.set_security_policy(_SECURED if config.is_secured else [ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if config.username else ua.AnonymousIdentityToken]
        )
        server.iserver.max_connections = _MOST_CONNECTIONS
        await server.init()
        await server.set_application_uri(uri)
        await server.register_namespace(NAMESPACE_URI)
        name = "slurrywatch"
        await server.set_build_info(server.product_uri, name, name, version(name), "", datetime.now(UTC))
        await server._setup_server_nodes()

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        internal = self._server.iserver
        internal.aspace = space = Space(internal.aspace, self._monitor)
        internal.attribute_service, internal.view_service = AttributeService(space), Views(space)
        internal.subscription_service = Subscriptions(space)
        loop, stopping = asyncio.new_event_loop(), asyncio.Event()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(self._serve(stopping))

        thread = threading.Thread(target=run, name="opcua server", daemon=True)
        thread.start()
        _log.info("the OPC UA server is at %s", self.url)
        try:
            yield
        finally:
            with suppress(RuntimeError):  # the loop has ended already
                loop.call_soon_threadsafe(stopping.set)
            await asyncio.to_thread(thread.join, _PATIENCE)

    async def _serve(self, stopping: asyncio.Event) -> None:
        internal, clients = self._server.iserver, list[OPCUAProtocol]()
        await internal.start()
        connection = partial(Connection, internal, self._server._policies, clients, self._admission)
        listener = await asyncio.get_running_loop().create_server(connection, sock=self._socket)
        await stopping.wait()
        listener.close()
        for transport in list(internal.asyncio_transports):
            transport.abort()
        await asyncio.sleep(0)  # for the connections to notice; the tasks that are left are then cancelled
