"""Liveness, readiness and metrics."""

from typing import Literal

import sqlalchemy as sa
from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from app.errors import Unavailable
from app.monitoring.backlog import Backlog
from app.monitoring.metrics import registry
from app.schemas import Record
from app.web.routing import Db, api_router

router = api_router("monitoring")


class Health(Record):
    """All is well."""

    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def liveness() -> Health:
    """Whether the process answers. It does in a database outage too, which a restart would not cure."""
    return Health()


@router.get("/readyz")
def readiness(request: Request, db: Db) -> Health:
    """Whether the process can take work: 503 while it drains, or cannot reach the database."""
    state = request.app.state
    if state.draining:
        raise Unavailable("The process is shutting down.")
    if state.worker is not None and not state.worker.healthy:
        raise Unavailable("The worker has no live heartbeat.")
    with db.read() as connection:
        connection.execute(sa.select(1))
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(db: Db) -> Response:
    """Prometheus metrics, in the text format."""
    text = generate_latest(registry) + generate_latest(Backlog(db))
    return Response(text, media_type="text/plain; version=0.0.4")
