"""The table of runs. It, not the job engine, is the authority on what has been accepted and how it ended."""

import sqlalchemy as sa

from app.storage.columns import Json, Timestamp, resource_table
from app.storage.documents import documents

runs = resource_table(
    "runs",
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("started_at", Timestamp),
    sa.Column("finished_at", Timestamp),
    sa.Column("lane", sa.Text, nullable=False),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    # The attempts that ended because their process died.
    sa.Column("crashes", sa.Integer, nullable=False),
    # Only the attempt that holds the claim may report progress or an outcome.
    sa.Column("claim", sa.Text),
    sa.Column("worker_id", sa.Text),
    sa.Column("progress_samples", sa.BigInteger, nullable=False),
    sa.Column("progress_fraction", sa.Double, nullable=False),
    # These ids are not foreign keys: a run outlives what it was made from.
    sa.Column("portfolio_id", sa.Text),
    sa.Column("portfolio_version", sa.Integer),
    sa.Column("portfolio_name", sa.Text),
    sa.Column("portfolio_digest", sa.ForeignKey(documents.c.digest), nullable=False, index=True),
    sa.Column("market_id", sa.Text),
    sa.Column("market_version", sa.Integer),
    sa.Column("market_as_of", sa.Date),
    sa.Column("market_digest", sa.ForeignKey(documents.c.digest), nullable=False, index=True),
    sa.Column("schedule_id", sa.Text),
    sa.Column("tick_id", sa.Text),
    sa.Column("repeat_of", sa.Text),
    sa.Column("idempotency_key", sa.Text, unique=True),
    sa.Column("fingerprint", sa.Text),
    sa.Column("software_version", sa.Text, nullable=False),
    sa.Column("time_limit_seconds", sa.Double),
    sa.Column("limit_status", sa.Text),
    sa.Column("limit", Json),
    sa.Column("options", Json, nullable=False),
    sa.Column("measures", Json, nullable=False),
    sa.Column("warnings", Json, nullable=False),
    sa.Column("error", Json),
    # JSON, compressed by zlib. Lists never read it.
    sa.Column("result", sa.LargeBinary),
    *(sa.Index(None, name, "seq") for name in ("status", "portfolio_id", "market_id", "schedule_id", "tick_id")),
    sa.Index(None, "created_at"),
)
