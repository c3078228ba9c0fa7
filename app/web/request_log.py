"""Give each request an id, a line in the log and a count in the metrics."""

import logging
import re
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.monitoring import logs, metrics
from app.storage.database import new_id

_log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(r"[A-Za-z0-9._=-]{1,128}")
_POLLED = {"/healthz", "/readyz", "/metrics"}
_CALLER_LEFT = 499
_LONGEST_PATH = 300


class RequestLog:
    """ASGI middleware. A proxy's `X-Request-ID` is kept, so that one id finds a request in both logs."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else new_id()
        scope.setdefault("state", {})["request_id"] = request_id
        status = _CALLER_LEFT

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers.setdefault("X-Content-Type-Options", "nosniff")
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        started = time.perf_counter()
        with logs.context(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            finally:
                _record(scope, status, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    metrics.request_ended(scope["method"], route, status, seconds)
    # The query, the headers and the body stay out: they are where secrets and positions travel.
    fields = {
        "method": scope["method"],
        "path": scope["path"][:_LONGEST_PATH],
        "status": status,
        "ms": round(seconds * 1000, 1),
        "client": scope["client"][0] if scope.get("client") else None,
    }
    if key := scope["state"].get("key"):
        fields |= {"key_id": key.id, "key_name": key.name}
    _log.log(logging.DEBUG if route in _POLLED and status == 200 else logging.INFO, "request", extra=fields)
