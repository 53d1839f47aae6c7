"""What every request passes first: the login, the checks against other sites, and the size limits."""

import base64
import hmac
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from slurrywatch.plant.outputs import WebConfig, is_loopback

MOST_BODY_BYTES = 64 << 10
MOST_URL_BYTES = 8 << 10
_HEADERS = {
    # Plotly sets styles on the elements that it draws.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
    " frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, config: Callable[[], WebConfig]) -> None:
        self._app, self._config = app, config

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        await (self._refusal(scope) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        config, headers = self._config(), Headers(scope=scope)
        if len(scope["path"]) + len(scope["query_string"]) > MOST_URL_BYTES:
            return _refuse(414, f"the URL is longer than {MOST_URL_BYTES} bytes")
        if scope["path"] == "/healthz":
            return None
        if not config.secrets:
            # Another site could point a name of its own at this machine, and so read it through a browser here.
            if not is_loopback(_part(f"//{headers.get('host', '')}", "hostname")):
                return _refuse(403, "without web.token or web.password, only loopback addresses are served")
        elif not _is_logged_in(config, headers.get("authorization", "")):
            response = _refuse(
                401, "log in with the password, or send the token as 'Authorization: Bearer …'"
            )
            response.headers["WWW-Authenticate"] = 'Basic realm="slurrywatch", charset="UTF-8"'
            return response
        return None if scope.get("method") in ("GET", "HEAD") else _refusal_of_change(headers)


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


def _is_logged_in(config: WebConfig, authorization: str) -> bool:
    """A browser cannot send a token, so the token also serves as a password."""
    scheme, _, credentials = authorization.partition(" ")
    user, secret = None, credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            user, _, secret = base64.b64decode(secret).partition(b":")
        except ValueError:
            return False
    if config.token and hmac.compare_digest(secret, config.token.get_secret_value().encode()):
        return True
    if not config.password or user is None or (config.username and user != config.username.encode()):
        return False
    return hmac.compare_digest(secret, config.password.get_secret_value().encode())


def _part(url: str, name: str) -> str:
    with suppress(ValueError):
        return str(getattr(urlsplit(url), name))
    return ""


def _refuse(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
