"""The service's life: start, serve, and stop cleanly on a signal."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from slurrywatch.plant.model import Plant
from slurrywatch.service.watch import Watch
from slurrywatch.web.app import make_app
from slurrywatch.web.server import WebServer

_log = logging.getLogger(__name__)


class Service:
    def __init__(self, plant: Plant) -> None:
        self._web = WebServer(plant.web)
        self.url = self._web.url
        self.watch = Watch(plant)
        self.stop_requested = asyncio.Event()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        scanning = asyncio.create_task(self.watch.run())
        scanning.add_done_callback(lambda _: self.stop_requested.set())
        try:
            async with self._web.serving(make_app(lambda: self.watch)):
                _log.info("watching %d pumps; results at %s", len(self.watch.fleet), self.url)
                yield
        finally:
            scanning.cancel()
            with suppress(asyncio.CancelledError):
                await scanning
            _log.info("stopped")


def on_signals(action: Callable[[], None], *names: str) -> None:
    loop = asyncio.get_running_loop()
    for name in names:
        loop.add_signal_handler(getattr(signal, name), action)


async def run(plant: Plant) -> None:
    service = Service(plant)
    on_signals(service.stop_requested.set, "SIGTERM", "SIGINT")
    async with service.running():
        await service.stop_requested.wait()
