"""Word that something has been committed, which spares its readers a wait for their next poll.

A signal may be lost, so whoever listens also polls. SQLite carries none between processes.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

_CHANNEL = "riskcore"
_PENDING = "riskcore_signals"
_log = logging.getLogger(__name__)


def announce(connection: sa.Connection, topic: str, subject: str) -> None:
    """Signal `subject` to the listeners of `topic`, if and when this `Database.write` transaction commits."""
    sender, pending = connection.info[_PENDING]
    if (topic, subject) not in pending:
        pending.add((topic, subject))
        if connection.dialect.name == "postgresql":
            connection.execute(sa.select(sa.func.pg_notify(_CHANNEL, f"{sender} {topic} {subject}")))


class Signals:
    """One process's listeners. They are called from any thread, and must return at once."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._sender = uuid.uuid4().hex
        self._listeners: list[tuple[str, Callable[[str], None]]] = []
        self._closed = threading.Event()

    def listen(self, topic: str, listener: Callable[[str], None]) -> None:
        self._listeners.append((topic, listener))
        if len(self._listeners) == 1 and self._engine.dialect.name == "postgresql":
            threading.Thread(target=self._relay, name="signals", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    @contextmanager
    def on_commit(self, connection: sa.Connection) -> Iterator[None]:
        """Deliver what the block announces, unless it raises."""
        pending: set[tuple[str, str]] = set()
        connection.info[_PENDING] = self._sender, pending
        yield
        for topic, subject in pending:
            self._deliver(topic, subject)

    def _deliver(self, topic: str, subject: str) -> None:
        for wanted, listener in self._listeners:
            if wanted == topic and not self._closed.is_set():
                listener(subject)

    def _relay(self) -> None:
        """Deliver other processes' signals."""
        import psycopg

        options: dict[str, Any] = self._engine.url.translate_connect_args(username="user", database="dbname")
        options |= self._engine.url.query
        while not self._closed.is_set():
            try:
                with psycopg.connect(autocommit=True, **options) as connection:
                    connection.execute(f"LISTEN {_CHANNEL}")
                    while not self._closed.is_set():
                        for notice in connection.notifies(timeout=1):
                            sender, _, message = notice.payload.partition(" ")
                            topic, _, subject = message.partition(" ")
                            if sender != self._sender:
                                self._deliver(topic, subject)
            except psycopg.Error as error:
                _log.debug("not listening to the database: %s", error)
                self._closed.wait(1)
