"""Runs the web application inside the service's event loop."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.types import ASGIApp

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.plant.outputs import WebConfig, split_listen

_MOST_CONNECTIONS = 500


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them


class WebServer:
    """Takes its port at once, so that one in use is reported before anything else starts."""

    def __init__(self, config: WebConfig, listen: str | None = None) -> None:
        listen = listen or config.listen
        try:
            config.require_safe(listen)
        except ValueError as error:
            raise InputError(f"--listen: {error}") from error
        self._config = config
        if config.certificate:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                    config.certificate, config.key, password=""
                )
            except OSError as error:
                cause = "is no PEM certificate, or web.key is not its unencrypted key"
                raise InputError(cause, config.certificate) from error
        host, port = split_listen(listen)
        try:
            self._socket = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise ServiceError(
                f"cannot listen on {listen}: {cause}; choose another web.listen or --listen"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"{'https' if config.certificate else 'http'}://{listen.rpartition(':')[0]}:{self._socket.getsockname()[1]}"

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
                limit_concurrency=_MOST_CONNECTIONS,
                ssl_certfile=self._config.certificate,
                ssl_keyfile=self._config.key,
            )
        )
        task = asyncio.create_task(server.serve([self._socket]))
        try:
            yield
        finally:
            server.should_exit = True
            await task
