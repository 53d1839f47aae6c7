"""Signing in and out, where the plant file names users."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from pydantic import BaseModel

from slurrywatch.report.templating import render
from slurrywatch.web.access.gate import Gate, cookie_name
from slurrywatch.web.access.users import current_user
from slurrywatch.web.context import CurrentMonitor, SettledMonitor

router = APIRouter(include_in_schema=False)

_COOKIE_SECONDS = 400 * 86_400  # the most that browsers allow; the service ends an unused session sooner


class Login(BaseModel):
    name: str = ""
    password: str


@router.get("/login")
def login_page(monitor: CurrentMonitor) -> Response:
    if not monitor.plant.web.users:
        return RedirectResponse("/", 303)
    return HTMLResponse(render("slurrywatch.web.pages", "login.html", monitor.display))


@router.post("/login")
async def sign_in(monitor: CurrentMonitor, request: Request, login: Login) -> Response:
    gate: Gate = request.app.state.gate
    config = gate.config
    if not (user := await gate.check(request, login.name.strip(), login.password)):
        raise HTTPException(403, monitor.display.say("The name or the password is wrong."))
    gate.sessions.end(request.cookies.get(cookie_name(request), ""))
    gate.record(request, user.name, "signed in")
    return _with_cookie(request, gate.sessions.begin(config, user))


@router.post("/logout")
async def sign_out(monitor: SettledMonitor, request: Request) -> Response:
    gate: Gate = request.app.state.gate
    gate.sessions.end(request.cookies.get(cookie_name(request), ""))
    gate.record(request, current_user.get().name, "signed out")
    return _with_cookie(request, "none")


def _with_cookie(request: Request, token: str) -> Response:
    response, is_secure = Response(status_code=204), request.url.scheme == "https"
    response.set_cookie(
        cookie_name(request), token, _COOKIE_SECONDS, secure=is_secure, httponly=True, samesite="lax"
    )
    return response
