"""What every request passes first: the login, the role, the checks against other sites, and the size limits."""

from contextlib import suppress
from urllib.parse import urlencode, urlsplit

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from slurrywatch.plant.outputs import Role, is_loopback
from slurrywatch.web.access.gate import Gate, cookie_name
from slurrywatch.web.access.users import ANYONE, current_user

MOST_BODY_BYTES = 64 << 10
MOST_URL_BYTES = 8 << 10
_FOR_SIGNING_IN = ("/login", "/static/login.js", "/static/pages.css", "/static/alarms.css")
_HEADERS = {
    # Plotly sets styles on the elements that it draws.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
    " frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, gate: Gate) -> None:
        self._app, self._gate = app, gate

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            refusal = await self._refusal(HTTPConnection(scope))
        except HTTPException as error:
            refusal = JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        await (refusal or self._app)(scope, receive, send_with_headers)

    async def _refusal(self, request: HTTPConnection) -> Response | None:
        config, headers, path = self._gate.config, request.headers, request.scope["path"]
        if len(path) + len(request.scope["query_string"]) > MOST_URL_BYTES:
            return _refuse(414, f"the URL is longer than {MOST_URL_BYTES} bytes")
        is_change = request.scope.get("method") not in ("GET", "HEAD")
        if path == "/healthz" or (config.users and path in _FOR_SIGNING_IN):
            return _refusal_of_change(headers) if is_change else None
        # Another site could point a name of its own at this machine, and so read it through a browser here.
        if not config.has_login and not is_loopback(_part(f"//{headers.get('host', '')}", "hostname")):
            return _refuse(
                403, "without web.token, web.password or web.users, only loopback addresses are served"
            )
        if not (user := await self._gate.user_of(request) if config.has_login else ANYONE):
            return _request_for_login(request, has_page=bool(config.users))
        current_user.set(user)
        if is_change and not user.may(role := _role_to_change(path)):
            return _refuse(403, f"this needs the role {role}, and {user.name} has the role {user.role}")
        return _refusal_of_change(headers) if is_change else None


def _role_to_change(path: str) -> Role:
    if path == "/logout":
        return "view"
    return "operate" if path.startswith("/api/v1/alarms/") else "maintain"


def _request_for_login(request: HTTPConnection, has_page: bool) -> Response:
    if has_page and request.scope.get("method") == "GET" and "text/html" in request.headers.get("accept", ""):
        wanted = f"{request.scope['path']}?{request.scope['query_string'].decode('latin-1')}".rstrip("?")
        return RedirectResponse(f"/login?{urlencode({'next': wanted})}", 303)
    response = _refuse(401, "log in with the password, or send the token as 'Authorization: Bearer …'")
    if not (
        has_page and cookie_name(request) in request.cookies
    ):  # or the browser would open a box of its own
        response.headers["WWW-Authenticate"] = 'Basic realm="slurrywatch", charset="UTF-8"'
    return response


def _refusal_of_change(headers: Headers) -> Response | None:
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site not in ("same-origin", "none") and (
        site or (origin and _part(origin, "netloc") != headers.get("host"))
    ):
        return _refuse(403, "a request from another site may change nothing")
    if "transfer-encoding" in headers:
        return _refuse(411, "a body needs a Content-Length")
    if (length := int(headers.get("content-length", 0))) > MOST_BODY_BYTES:
        return _refuse(413, f"the body is larger than {MOST_BODY_BYTES} bytes")
    if (length or "content-type" in headers) and not headers.get("content-type", "").startswith(
        "application/json"
    ):
        return _refuse(415, "send the body as application/json")
    return None


def _part(url: str, name: str) -> str:
    with suppress(ValueError):
        return str(getattr(urlsplit(url), name))
    return ""


def _refuse(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
