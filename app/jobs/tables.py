"""Each live worker's heartbeat."""

import sqlalchemy as sa

from app.storage.columns import Timestamp, metadata

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # By the database's clock. Past it, the worker is taken for dead.
    sa.Column("alive_until", Timestamp, nullable=False),
)
