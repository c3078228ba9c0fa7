"""Runs, stored portfolios and markets, and workers."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "documents",
        sa.Column("digest", sa.Text),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_documents"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text),
        sa.Column("alive_until", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )
    _versioned("portfolio", sa.Column("position_count", sa.Integer, nullable=False))
    _versioned("market", sa.Column("as_of", sa.Date), sa.Column("factor_count", sa.Integer, nullable=False))
    _resource(
        "runs",
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("lane", sa.Text, nullable=False),
        sa.Column("priority", sa.Integer, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("crashes", sa.Integer, nullable=False),
        sa.Column("claim", sa.Text),
        sa.Column("worker_id", sa.Text),
        sa.Column("progress_samples", sa.BigInteger, nullable=False),
        sa.Column("progress_fraction", sa.Double, nullable=False),
        sa.Column("portfolio_id", sa.Text),
        sa.Column("portfolio_version", sa.Integer),
        sa.Column("portfolio_name", sa.Text),
        _digest("runs", "portfolio_digest"),
        sa.Column("market_id", sa.Text),
        sa.Column("market_version", sa.Integer),
        sa.Column("market_as_of", sa.Date),
        _digest("runs", "market_digest"),
        sa.Column("schedule_id", sa.Text),
        sa.Column("tick_id", sa.Text),
        sa.Column("repeat_of", sa.Text),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("software_version", sa.Text, nullable=False),
        sa.Column("time_limit_seconds", sa.Double),
        sa.Column("limit_status", sa.Text),
        sa.Column("limit", sa.JSON),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("measures", sa.JSON, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("error", sa.JSON),
        sa.Column("result", sa.LargeBinary),
        sa.UniqueConstraint("idempotency_key", name="uq_runs_idempotency_key"),
    )
    for column in ("status", "portfolio_id", "market_id", "schedule_id", "tick_id"):
        op.create_index(f"ix_runs_{column}_seq", "runs", [column, "seq"])
    for column in ("created_at", "portfolio_digest", "market_digest"):
        op.create_index(f"ix_runs_{column}", "runs", [column])


def _digest(table: str, column: str) -> sa.Column[str]:
    return sa.Column(column, sa.Text, sa.ForeignKey("documents.digest", name=f"fk_{table}_{column}"), nullable=False)


def _resource(table: str, *columns: Any) -> None:
    op.create_table(
        table,
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("seq", name=f"pk_{table}"),
        sa.UniqueConstraint("id", name=f"uq_{table}_id"),
        sqlite_autoincrement=True,
    )


def _versioned(kind: str, *columns: Any) -> None:
    table = f"{kind}_versions"
    _resource(f"{kind}s", sa.Column("version", sa.Integer, nullable=False))
    op.create_table(
        table,
        sa.Column("id", sa.Text, sa.ForeignKey(f"{kind}s.id", name=f"fk_{table}_id", ondelete="CASCADE")),
        sa.Column("version", sa.Integer),
        sa.Column("updated_at", TIME, nullable=False),
        _digest(table, "digest"),
        sa.Column("name", sa.Text),
        *columns,
        sa.PrimaryKeyConstraint("id", "version", name=f"pk_{table}"),
    )
    op.create_index(f"ix_{table}_digest", table, ["digest"])
