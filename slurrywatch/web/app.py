"""Puts the routes together."""

import asyncio
import sqlite3
from collections.abc import Callable
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from slurrywatch.errors import InputError, ServiceError
from slurrywatch.service.monitor import Monitor
from slurrywatch.web import alarms, events, health, journal, planning, pumps, trends
from slurrywatch.web.access.gate import Gate
from slurrywatch.web.access.guard import Guard
from slurrywatch.web.pages import alarms as alarm_page
from slurrywatch.web.pages import fleet, layout, login, pump
from slurrywatch.web.pages import planning as planning_pages


def make_app(current_monitor: Callable[[], Monitor], reloading: asyncio.Lock) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, and plant networks are offline.
    app = FastAPI(title="slurrywatch", version=version("slurrywatch"), docs_url=None, redoc_url=None)
    app.state.current_monitor, app.state.reloading = current_monitor, reloading
    for module in (pumps, trends, alarms, events, journal, health, layout, login, fleet, alarm_page, pump):
        app.include_router(module.router)
    for module in (planning, planning_pages):
        app.include_router(module.router)
    app.state.gate = Gate(current_monitor)
    app.add_middleware(Guard, gate=app.state.gate)

    def store_failed(request: Request, error: Exception) -> JSONResponse:
        current_monitor().store_writer.suspect(error)
        return JSONResponse({"detail": f"the store cannot be used: {error}"}, 503)

    app.add_exception_handler(sqlite3.Error, store_failed)
    app.add_exception_handler(ServiceError, store_failed)
    app.add_exception_handler(InputError, _bad_request)
    app.add_exception_handler(RequestValidationError, _bad_request)
    return app


def _bad_request(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}" for fault in error.errors())
        return JSONResponse({"detail": "; ".join(faults).encode(errors="replace").decode()}, 422)
    return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, 422)
