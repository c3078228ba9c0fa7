"""Every table. Importing this completes `metadata`, which migrations are compared with."""

from app.jobs.tables import workers
from app.markets.store import markets
from app.portfolios.store import portfolios
from app.runs.tables import runs
from app.storage.columns import metadata

__all__ = ["markets", "metadata", "portfolios", "runs", "workers"]
