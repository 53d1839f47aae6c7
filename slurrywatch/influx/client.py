"""Writes to InfluxDB 1.x, 2.x or 3, and sorts its answers into written, rejected and not yet."""

import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from isal import igzip  # four times as quick as the standard library's
from urllib3.exceptions import HTTPError

from slurrywatch.errors import ServiceError
from slurrywatch.plant.outputs import InfluxConfig, split_proxy

_ADVICE = {
    401: "check the token or password",
    403: "the token may not write here",
    404: "check that the database or bucket exists; InfluxDB 1.6 needs 'database', not 'bucket'",
    407: "check the login in influxdb.proxy",
}
_LONGEST_RETRY_AFTER = 600.0
_PROBES = 64  # requests spent on finding the bad lines of one batch
_CHECK_LINE = "write_check ok=1"  # without a time, so that no clock or retention can be against it
_DISTRUST_SECONDS = 600.0


class NotWrittenError(ServiceError):
    """The lines may be fine: keep them and try again."""

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class _Refusal(NamedTuple):
    reason: str
    too_large: bool


class InfluxClient:
    """Each write is awaited: the library's batching writer drops data silently."""

    def __init__(self, config: InfluxConfig) -> None:
        self.config = config
        login, self._secrets = config.login()
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"} | login
        certificate = config.ca_certificate and str(config.ca_certificate)
        proxy = split_proxy(config.proxy) if config.proxy else None
        self._where = f"{config.url} through the proxy {proxy.address}" if proxy else config.url
        self._client = InfluxDBClient(
            config.url,
            timeout=round(config.timeout * 1000),
            ssl_ca_cert=certificate,
            proxy=proxy and proxy.address,
            proxy_headers=proxy and proxy.headers,
        )
        self._check_refusal, self._check_refused_at = "", 0.0
        self.has_time_to_spare = False  # the last large requests could have shared the link and been in time

    def write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        """Returns the lines that are refused while others pass, each with the reason. Resending is safe."""
        rejected: list[tuple[str, str]] = []
        parts, refusals_in_a_row = [lines], 0
        while parts:
            part = parts.pop()
            if not (refusal := self._post(part)):
                refusals_in_a_row = 0
                continue
            refusals_in_a_row += not refusal.too_large
            # A type conflict refuses every line alike, and is not worth a request for each.
            hopeless = refusals_in_a_row > _PROBES and "partial write" in refusal.reason
            if len(part) == 1 or hopeless:
                if reason := self._proven_reason(part):
                    rejected += [(line, reason) for line in part]
            else:
                if part is lines:
                    self._check()
                parts += [part[len(part) // 2 :], part[: len(part) // 2]]
        return rejected

    def _proven_reason(self, lines: Sequence[str]) -> str | None:
        """Why these lines fail between two check lines that pass. None if they are written after all."""
        self._check()
        # Twice, or one sick server of two behind a load balancer would pass for a bad line.
        if not (refusal := self._post(lines) and self._post(lines)):
            return None
        self._check()
        is_recent = time.monotonic() - self._check_refused_at < _DISTRUST_SECONDS
        if is_recent and refusal.reason == self._check_refusal:  # a fault that comes and goes
            raise NotWrittenError(refusal.reason)
        return refusal.reason

    def _check(self) -> None:
        if refusal := self._post([_CHECK_LINE]):
            self._check_refusal, self._check_refused_at = refusal.reason, time.monotonic()
            raise NotWrittenError(refusal.reason)

    def _post(self, lines: Sequence[str]) -> _Refusal | None:
        """None once they are written. Raises for an answer that cannot be about the lines."""
        config = self.config
        target = {
            "db": config.database,
            "rp": config.retention_policy,
            "org": config.org,
            "bucket": config.bucket,
        }
        try:
            answer = self._client.api_client.call_api(
                "/write" if config.database else "/api/v2/write",
                "POST",
                query_params=[*((key, value) for key, value in target.items() if value), ("precision", "ms")],
                header_params=dict(self._headers),
                body=igzip.compress("\n".join(lines).encode(), compresslevel=1, mtime=0),
                urlopen_kw={"redirect": False},
                _preload_content=False,  # the library would insist on UTF-8
                _return_http_data_only=True,
            )
            body = answer.data
        except ApiException as error:
            reason = self._reason(error.status, error.body or error.reason)
            if error.status in (400, 413, 422):
                return _Refusal(reason, too_large=error.status == 413)
            advice = f"; {_ADVICE[error.status]}" if error.status in _ADVICE else ""
            raise NotWrittenError(reason + advice, _retry_after(error.retry_after)) from None
        except (HTTPError, OSError) as error:
            raise NotWrittenError(f"no answer from {self._where} ({type(error).__name__})") from None
        if answer.status != 204:
            raise NotWrittenError(
                f"{self._reason(answer.status, body or answer.reason)}; InfluxDB confirms with 204,"
                f" so look for a login page or another server at {self._where}"
            )
        return None

    def _reason(self, status: int, body: object) -> str:
        text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
        return f"HTTP {status}: {' '.join(self._without_secrets(text).split())}"[:300]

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
