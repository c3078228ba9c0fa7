"""Where schedules and their ticks are kept."""

import sqlalchemy as sa

from app.markets.store import markets
from app.portfolios.store import portfolios
from app.storage.columns import Json, Timestamp, metadata, resource_table

schedules = resource_table(
    "schedules",
    sa.Column("updated_at", Timestamp, nullable=False),
    sa.Column("name", sa.Text),
    sa.Column("cron", sa.Text, nullable=False),
    sa.Column("timezone", sa.Text, nullable=False),
    sa.Column("market_id", sa.ForeignKey(markets.heads.c.id), nullable=False, index=True),
    sa.Column("options", Json, nullable=False),
    sa.Column("limit", Json),
    sa.Column("catch_up", sa.Integer, nullable=False),
    sa.Column("max_market_age_days", sa.Integer, nullable=False),
    # The earliest tick that has not fired. Null while paused.
    sa.Column("next_run_at", Timestamp, index=True),
)

schedule_portfolios = sa.Table(
    "schedule_portfolios",
    metadata,
    sa.Column("schedule_id", sa.ForeignKey(schedules.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("portfolio_id", sa.ForeignKey(portfolios.heads.c.id), nullable=False, index=True),
)

ticks = resource_table(
    "ticks",
    sa.Column("schedule_id", sa.ForeignKey(schedules.c.id, ondelete="CASCADE"), nullable=False),
    # What makes it fire once: its time if by cron, and else the caller's idempotency key, if there was one.
    sa.Column("once", sa.Text),
    sa.Column("trigger", sa.Text, nullable=False),
    sa.Column("scheduled_for", Timestamp, nullable=False),
    sa.Column("skipped_since", Timestamp),
    sa.Column("stale_market", sa.Boolean, nullable=False),
    sa.UniqueConstraint("schedule_id", "once"),
    sa.Index(None, "schedule_id", "seq"),
)
