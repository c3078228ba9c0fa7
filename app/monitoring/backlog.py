"""Prometheus metrics that are read from the database, and so are the same on every replica."""

from collections.abc import Iterator
from datetime import datetime
from typing import get_args

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from app.jobs.tables import workers
from app.runs.schemas import Status
from app.runs.tables import runs
from app.schedules.tables import schedules
from app.storage.database import Database, clock


class Backlog(Collector):
    """The queue, the workers and the schedules, as they stand at each scrape."""

    def __init__(self, db: Database) -> None:
        self._db = db

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._db.read() as connection:
            yield from _measure(connection)


def _measure(connection: sa.Connection) -> Iterator[GaugeMetricFamily]:
    now = clock(connection)

    def since(moment: datetime | None) -> float:
        return max(0.0, (now - (moment or now)).total_seconds())

    counts = dict(connection.execute(sa.select(runs.c.status, sa.func.count()).group_by(runs.c.status)).all())
    stored = GaugeMetricFamily("riskcore_runs", "Stored runs.", labels=["status"])
    for status in get_args(Status):
        stored.add_metric([status], counts.get(status, 0))
    yield stored
    oldest = connection.scalar(sa.select(runs.c.created_at).filter_by(status="queued").order_by(runs.c.seq).limit(1))
    yield GaugeMetricFamily("riskcore_oldest_queued_seconds", "Age of the oldest queued run.", since(oldest))
    alive = connection.scalar(sa.select(sa.func.count()).where(workers.c.alive_until > now))
    yield GaugeMetricFamily("riskcore_workers", "Workers with a live heartbeat.", alive)
    due = connection.scalar(sa.select(sa.func.min(schedules.c.next_run_at)))
    yield GaugeMetricFamily("riskcore_schedule_delay_seconds", "How late the most overdue tick is.", since(due))
