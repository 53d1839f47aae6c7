"""Puts the routes together."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import FastAPI

from slurrywatch.service.watch import Watch
from slurrywatch.web import alarms, health, pumps


def make_app(current_watch: Callable[[], Watch]) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, and plant networks are offline.
    app = FastAPI(title="slurrywatch", version=version("slurrywatch"), docs_url=None, redoc_url=None)
    app.state.current_watch = current_watch
    for module in (pumps, alarms, health):
        app.include_router(module.router)
    return app
