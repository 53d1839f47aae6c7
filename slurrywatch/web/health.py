"""The service's own health, for supervisors and Prometheus."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from slurrywatch.alarms.alarm import SEVERITIES
from slurrywatch.errors import ServiceError
from slurrywatch.service.watch import Watch
from slurrywatch.store import outbox
from slurrywatch.store.database import Database
from slurrywatch.web.context import CurrentWatch

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: str = Field(description="ok; degraded while a source, the store or InfluxDB fails; or stalled")


@router.get("/healthz", responses={503: {"model": Health}})
async def health(watch: CurrentWatch, response: Response) -> Health:
    """200 while scans are being processed, even with a PLC or InfluxDB down: a restart would not help those."""
    if watch.is_stalled:
        response.status_code = 503
        return Health(status="stalled")
    faults = [
        watch.recorder.fault,
        watch.feeder and watch.feeder.fault,
        *(feed.source.fault for feed in watch.feeds),
    ]
    return Health(status="degraded" if any(faults) else "ok")


class _Metrics(Collector):
    def __init__(self, watch: Watch) -> None:
        self._watch = watch

    def collect(self) -> Iterator[Metric]:
        watch = self._watch
        yield CounterMetricFamily(
            "slurrywatch_samples", "One for each pump and scan", watch.analyst.processed
        )
        yield CounterMetricFamily(
            "slurrywatch_scans_missed", "Scans skipped for being late", watch.clock.missed
        )
        yield CounterMetricFamily(
            "slurrywatch_scans_dropped", "Scans that could not be stored", watch.recorder.dropped
        )
        up = GaugeMetricFamily("slurrywatch_source_up", "1 while the source answers", labels=["source"])
        failures = CounterMetricFamily("slurrywatch_source_failures", "Polls that failed", labels=["source"])
        for feed in watch.feeds:
            up.add_metric([feed.source.name], feed.source.answering)
            failures.add_metric([feed.source.name], feed.source.failures)
        active = GaugeMetricFamily("slurrywatch_alarms_active", "Active alarms", labels=["severity"])
        for severity in SEVERITIES:
            active.add_metric(
                [severity], sum(a.severity == severity for a in watch.analyst.view.alarms.values())
            )
        yield from (up, failures, active)
        with suppress(sqlite3.Error, ServiceError), Database(watch.plant.store.path) as db:
            yield GaugeMetricFamily(
                "slurrywatch_influx_backlog", "Batches that InfluxDB lacks", outbox.waiting(db)
            )
            yield CounterMetricFamily(
                "slurrywatch_influx_rejected", "Lines refused for good", outbox.rejected_count(db)
            )


@router.get("/metrics", response_class=Response)
def metrics(watch: CurrentWatch) -> Response:
    """Prometheus metrics."""
    registry = CollectorRegistry()
    registry.register(_Metrics(watch))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
