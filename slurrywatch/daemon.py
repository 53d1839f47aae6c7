"""The service's life: start, serve, reload, and stop cleanly on a signal."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext, suppress

from slurrywatch.errors import InputError, SlurrywatchError
from slurrywatch.plant.model import Plant
from slurrywatch.service.monitor import Monitor
from slurrywatch.store.lock import service_lock
from slurrywatch.store.other_stores import untaken_pasts
from slurrywatch.web.access.gate import Gate
from slurrywatch.web.app import make_app
from slurrywatch.web.server import WebServer

_log = logging.getLogger(__name__)


class Service:
    """`load` reads the plant file, at the start and at each reload."""

    def __init__(
        self, load: Callable[[], Plant], listen: str | None = None, opcua_listen: str | None = None
    ) -> None:
        self._load, self._listen, self._opcua_listen = load, listen, opcua_listen
        self.monitor = Monitor(load())
        self.url = ""
        self._changing = asyncio.Lock()  # held while one monitor gives way to the next
        self.stop_requested = asyncio.Event()
        self.reload_requested = asyncio.Event()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        plant = self.monitor.plant
        with service_lock(plant.store.path):
            web = WebServer(plant.web, self._listen)
            self.url = web.url
            opcua_serving = await self._opcua_server()
            self.monitor.open()
            for advice in untaken_pasts(plant) if plant.area else ():
                _log.warning("%s", advice)
            app = make_app(lambda: self.monitor, self._changing)
            watching = asyncio.create_task(self._keep_watching(app.state.gate))
            watching.add_done_callback(lambda _: self.stop_requested.set())
            try:
                async with web.serving(app), opcua_serving:
                    _log.info("watching %d pumps; results at %s", len(self.monitor.fleet), self.url)
                    yield
            finally:
                await _end(watching)
                _log.info("stopped")

    async def _opcua_server(self) -> AbstractAsyncContextManager[None]:
        """Built before the first scan, which would otherwise have to share the interpreter with that."""
        if not self.monitor.plant.opcua_server:
            if self._opcua_listen:
                raise InputError("--opcua-listen: the plant file has no opcua_server section")
            return nullcontext()
        from slurrywatch.opcua_server.server import OpcuaServer  # late, since asyncua is slow to import

        server = OpcuaServer(lambda: self.monitor, self._opcua_listen)
        await server.build()
        return server.serving()

    async def _keep_watching(self, gate: Gate) -> None:
        while True:
            gate.end_lapsed_sessions()
            scanning = asyncio.create_task(self.monitor.run())
            scanning.add_done_callback(lambda task: None if task.cancelled() else self.stop_requested.set())
            try:
                successor = await self._next_monitor()
                self.monitor.notifier.pause()
                while self.monitor.notifier.is_sending:  # or the successor would deliver it again
                    await asyncio.sleep(0.05)
                await self._changing.acquire()
            finally:
                await _end(scanning)
            try:
                await asyncio.to_thread(successor.open)
                successor.processor.processed = self.monitor.processor.processed
                self.monitor = successor
            finally:
                self._changing.release()
            _log.info("reloaded the plant file; watching %d pumps", len(successor.fleet))

    async def _next_monitor(self) -> Monitor:
        while True:
            await self.reload_requested.wait()
            self.reload_requested.clear()
            try:
                return await asyncio.to_thread(self._reloaded)
            except SlurrywatchError as error:
                _log.error("the plant file was not reloaded: %s", error)
                self.monitor.refused_reload = str(error)

    def _reloaded(self) -> Monitor:
        if self.monitor.store_writer.fault:  # what waits in memory would be lost
            raise InputError("the store cannot be written; reload once it can")
        old, new = self.monitor.plant, self._load()
        settings = [
            (p.store.path, p.web.listen, p.web.certificate, p.web.key, p.web.has_login) for p in (old, new)
        ]
        if settings[0] != settings[1]:
            raise InputError(
                "a change of store.path, web.listen, TLS or whether there is a login needs a restart"
            )
        if len({p.opcua_server and p.opcua_server.fixed_at_start for p in (old, new)}) > 1:
            raise InputError(
                "a change of opcua_server needs a restart, except of its trusted clients or an existing login"
            )
        return Monitor(new)


async def _end(task: asyncio.Task[None]) -> None:
    """Cancel it once, and wait until it has tidied up even if this task is cancelled meanwhile."""
    task.cancel()
    try:
        await asyncio.wait([task])
    finally:
        with suppress(asyncio.CancelledError):
            await task


def on_signals(action: Callable[[], None], *names: str) -> None:
    loop = asyncio.get_running_loop()
    for name in names:
        loop.add_signal_handler(getattr(signal, name), action)


async def run(load: Callable[[], Plant], listen: str | None, opcua_listen: str | None) -> None:
    service = Service(load, listen, opcua_listen)
    on_signals(service.stop_requested.set, "SIGTERM", "SIGINT")
    on_signals(service.reload_requested.set, "SIGHUP")
    async with service.running():
        await service.stop_requested.wait()
