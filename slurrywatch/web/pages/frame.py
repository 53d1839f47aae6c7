"""What every page has around it, and the files that it loads."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, HTMLResponse, Response

from slurrywatch.report.templating import plotly_script, render
from slurrywatch.service.watch import Watch
from slurrywatch.web.alarms import shown_alarms

router = APIRouter(include_in_schema=False)

_STATIC = {"pages.css": "text/css", "pages.js": "text/javascript"}


def page(watch: Watch, template: str, **values: object) -> HTMLResponse:
    view, desk = watch.analyst.view, watch.desk
    shown = shown_alarms(watch)
    return HTMLResponse(
        render(
            "slurrywatch.web.pages",
            template,
            watch.display,
            page=template.removesuffix(".html"),
            now=int(view.samples.times[0]) if view.samples else None,
            is_stalled=watch.is_stalled,
            desk=desk,
            shown=shown,
            unacknowledged=[alarm for alarm in shown if alarm.id not in desk.acknowledged],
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
        files("slurrywatch.web.pages").joinpath("static", name).read_bytes(), media_type=_STATIC[name]
    )
