"""Writes to InfluxDB 1.x, 2.x or 3, and sorts its answers into written, rejected and not yet."""

import base64
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from slurrywatch.errors import ServiceError
from slurrywatch.plant.outputs import InfluxConfig

_ADVICE = {
    401: "check the token or password",
    403: "the token may not write here",
    404: "check that the database or bucket exists; InfluxDB 1.6 needs 'database', not 'bucket'",
}
_LONGEST_RETRY_AFTER = 600.0
_PROBES = 64  # requests spent on finding the bad lines of one batch


class NotWrittenError(ServiceError):
    """The lines may be fine: keep them and try again."""

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class _RefusedError(Exception):
    def __init__(self, reason: str, too_large: bool) -> None:
        super().__init__(reason)
        self.too_large = too_large


class InfluxClient:
    """Each write is awaited: the library's batching writer drops data silently."""

    def __init__(self, config: InfluxConfig) -> None:
        self._config = config
        token, password = (
            secret.get_secret_value() if secret else "" for secret in (config.token, config.password)
        )
        login = base64.b64encode(f"{config.username}:{password}".encode()).decode()
        self._secrets = [secret for secret in (token, password, login) if secret]
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        if token or config.username:
            self._headers["Authorization"] = f"Token {token}" if token else f"Basic {login}"
        certificate = config.ca_certificate and str(config.ca_certificate)
        self._client = InfluxDBClient(
            config.url, timeout=round(config.timeout * 1000), ssl_ca_cert=certificate
        )

    def write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        """Returns the lines that are refused for good, each with the reason. Resending the others is safe."""
        rejected: list[tuple[str, str]] = []
        parts, refusals_in_a_row = [lines], 0
        while parts:
            part = parts.pop()
            try:
                self._post("/write" if self._config.database else "/api/v2/write", part)
                refusals_in_a_row = 0
            except _RefusedError as refusal:
                refusals_in_a_row += not refusal.too_large
                # A type conflict refuses every line alike, and is not worth a request for each.
                hopeless = refusals_in_a_row > _PROBES and "partial write" in str(refusal)
                if len(part) == 1 or hopeless:
                    rejected += [(line, str(refusal)) for line in part]
                else:
                    parts += [part[len(part) // 2 :], part[: len(part) // 2]]
        return rejected

    def _post(self, path: str, lines: Sequence[str]) -> None:
        config = self._config
        target = {
            "db": config.database,
            "rp": config.retention_policy,
            "org": config.org,
            "bucket": config.bucket,
        }
        try:
            self._client.api_client.call_api(
                path,
                "POST",
                query_params=[*((key, value) for key, value in target.items() if value), ("precision", "ms")],
                header_params=dict(self._headers),
                body="\n".join(lines).encode(),
                urlopen_kw={"redirect": False},
            )
        except ApiException as error:
            body = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            reason = self._without_secrets(
                f"HTTP {error.status}: {' '.join(str(body or error.reason).split())}"
            )[:300]
            # A TLS port or a proxy also answers 400, and that says nothing about the lines.
            is_foreign = error.status == 400 and ("HTTPS" in reason or "<html" in reason.lower())
            if error.status in (400, 413, 422) and not is_foreign:
                raise _RefusedError(reason, too_large=error.status == 413) from None
            advice = f"; {_ADVICE[error.status]}" if error.status in _ADVICE else ""
            raise NotWrittenError(reason + advice, _retry_after(error.retry_after)) from None
        except (HTTPError, OSError) as error:
            raise NotWrittenError(f"no answer from {config.url} ({type(error).__name__})") from None

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def close(self) -> None:
        self._client.close()


def _retry_after(header: str | None) -> float | None:
    with suppress(ValueError):
        if header:
            seconds = (
                float(header)
                if header.isdecimal()
                else parsedate_to_datetime(header).timestamp() - time.time()
            )
            return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)
    return None
