"""What every page has around it, and the files that it loads."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, HTMLResponse, Response

from slurrywatch.report.templating import plotly_script, render
from slurrywatch.service.monitor import Monitor
from slurrywatch.web.access.users import current_user
from slurrywatch.web.pages.alarm_view import AlarmView

router = APIRouter(include_in_schema=False)

_STATIC = {file.name: file for file in files("slurrywatch.web.pages").joinpath("static").iterdir()}


def page(monitor: Monitor, template: str, **values: object) -> HTMLResponse:
    latest = monitor.processor.latest
    return HTMLResponse(
        render(
            "slurrywatch.web.pages",
            template,
            monitor.display,
            page=template.removesuffix(".html"),
            now=int(latest.samples.times[0]) if latest.samples else None,
            is_stalled=monitor.is_stalled,
            alarm_view=AlarmView(monitor),
            user=current_user.get(),
            can_sign_out=bool(monitor.plant.web.users),
            **values,
        )
    )


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name == "plotly.js":
        return FileResponse(plotly_script(), headers={"Cache-Control": "max-age=86400"})
    if name not in _STATIC:
        raise HTTPException(404)
    return Response(
        _STATIC[name].read_bytes(), media_type="text/css" if name.endswith(".css") else "text/javascript"
    )
