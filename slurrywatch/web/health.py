"""The service's own health, for supervisors and Prometheus."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from slurrywatch.model.alarm import SEVERITIES
from slurrywatch.service.monitor import Monitor
from slurrywatch.web.context import CurrentMonitor

router = APIRouter(tags=["health"])


_COUNTERS: dict[str, tuple[type[CounterMetricFamily | GaugeMetricFamily], str]] = {
    "pumps": (GaugeMetricFamily, "Pumps watched"),
    "samples": (CounterMetricFamily, "One for each pump and scan"),
    "scans_missed": (CounterMetricFamily, "Scans skipped for being late"),
    "scans_dropped": (CounterMetricFamily, "Scans that could not be stored"),
    "store_bytes": (GaugeMetricFamily, "Bytes in use in the store"),
    "influx_backlog": (GaugeMetricFamily, "Batches that InfluxDB lacks"),
    "influx_rejected": (CounterMetricFamily, "Lines that InfluxDB refused for good"),
}


class Health(BaseModel):
    status: str = Field(description="ok; degraded while a source, the store or InfluxDB fails; or stalled")


@router.get("/healthz", responses={503: {"model": Health}})
async def health(monitor: CurrentMonitor, response: Response) -> Health:
    """200 while scans are being processed, even with a PLC or InfluxDB down: a restart would not help those."""
    if monitor.is_stalled:
        response.status_code = 503
        return Health(status="stalled")
    return Health(status="degraded" if monitor.faults() else "ok")


class _Metrics(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        monitor = self._monitor
        for name, value in monitor.counters().items():
            family, meaning = _COUNTERS[name]
            yield family(f"slurrywatch_{name}", meaning, value)
        up = GaugeMetricFamily("slurrywatch_source_up", "1 while the source answers", labels=["source"])
        failures = CounterMetricFamily("slurrywatch_source_failures", "Polls that failed", labels=["source"])
        for wired in monitor.sources:
            up.add_metric([wired.source.name], wired.answering)
            failures.add_metric([wired.source.name], wired.source.failures)
        active = GaugeMetricFamily("slurrywatch_alarms_active", "Active alarms", labels=["severity"])
        for severity in SEVERITIES:
            active.add_metric(
                [severity], sum(a.severity == severity for a in monitor.processor.latest.alarms.values())
            )
        yield from (up, failures, active)


@router.get("/metrics", response_class=Response)
def metrics(monitor: CurrentMonitor) -> Response:
    """Prometheus metrics."""
    registry = CollectorRegistry()
    registry.register(_Metrics(monitor))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
