"""Runs the web application inside the service's event loop."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.types import ASGIApp

from slurrywatch.errors import ServiceError
from slurrywatch.plant.outputs import WebConfig, split_listen


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them


class WebServer:
    """Takes its port at once, so that one in use is reported before anything else starts."""

    def __init__(self, config: WebConfig) -> None:
        host, port = split_listen(config.listen)
        try:
            self._socket = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise ServiceError(
                f"cannot listen on {config.listen}: {cause}; choose another web.listen"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://{config.listen.rpartition(':')[0]}:{self._socket.getsockname()[1]}"

    @asynccontextmanager
    async def serving(self, app: ASGIApp) -> AsyncIterator[None]:
        server = _Server(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                lifespan="off",
                server_header=False,
                timeout_graceful_shutdown=2,
            )
        )
        task = asyncio.create_task(server.serve([self._socket]))
        try:
            yield
        finally:
            server.should_exit = True
            await task
