"""API keys, schedules and their ticks."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _listed(
        "api_keys",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("revoked_at", TIME),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    _listed(
        "schedules",
        sa.Column("updated_at", TIME, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("cron", sa.Text, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        _reference("schedules", "market"),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("limit", sa.JSON),
        sa.Column("catch_up", sa.Integer, nullable=False),
        sa.Column("max_market_age_days", sa.Integer, nullable=False),
        sa.Column("next_run_at", TIME),
    )
    op.create_table(
        "schedule_portfolios",
        _reference("schedule_portfolios", "schedule", "CASCADE"),
        sa.Column("position", sa.Integer),
        _reference("schedule_portfolios", "portfolio"),
        sa.PrimaryKeyConstraint("schedule_id", "position", name="pk_schedule_portfolios"),
    )
    _listed(
        "ticks",
        _reference("ticks", "schedule", "CASCADE"),
        sa.Column("once", sa.Text),
        sa.Column("trigger", sa.Text, nullable=False),
        sa.Column("scheduled_for", TIME, nullable=False),
        sa.Column("skipped_since", TIME),
        sa.Column("stale_market", sa.Boolean, nullable=False),
        sa.UniqueConstraint("schedule_id", "once", name="uq_ticks_schedule_id_once"),
    )
    op.create_index("ix_schedules_market_id", "schedules", ["market_id"])
    op.create_index("ix_schedules_next_run_at", "schedules", ["next_run_at"])
    op.create_index("ix_schedule_portfolios_portfolio_id", "schedule_portfolios", ["portfolio_id"])
    op.create_index("ix_ticks_schedule_id_seq", "ticks", ["schedule_id", "seq"])


def _reference(table: str, kind: str, on_delete: str | None = None) -> sa.Column[str]:
    key = sa.ForeignKey(f"{kind}s.id", name=f"fk_{table}_{kind}_id", ondelete=on_delete)
    return sa.Column(f"{kind}_id", sa.Text, key, nullable=False)


def _listed(table: str, *columns: Any) -> None:
    keys = sa.PrimaryKeyConstraint("seq", name=f"pk_{table}"), sa.UniqueConstraint("id", name=f"uq_{table}_id")
    seq = sa.Column("seq", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)
    common = seq, sa.Column("id", sa.Text, nullable=False), sa.Column("created_at", TIME, nullable=False)
    op.create_table(table, *common, *columns, *keys, sqlite_autoincrement=True)
