"""A typed client for a riskcore server, with the requests it sends and the records it returns.

with Client("http://127.0.0.1:8000") as client:
    result = client.estimate(request)
"""

from app.backtests.schemas import Backtest, BacktestSubmission
from app.client import Client
from app.client.errors import (
    AccessError,
    ClientError,
    ConflictError,
    InvalidRequestError,
    NotFoundError,
    RunFailedError,
    ServerError,
    UnavailableError,
    WaitTimeoutError,
)
from app.imports.schemas import ImportedMarket, ImportedPortfolio
from app.markets.schemas import MarketSummary, StoredMarket
from app.portfolios.schemas import PortfolioSummary, StoredPortfolio
from app.runs.schemas import Limit, Run, RunSubmission, RunSummary
from app.schedules.schemas import Schedule, ScheduleSpec, Tick, TickSummary
from app.stress.schemas import StressSubmission

__all__ = [
    "AccessError",
    "Backtest",
    "BacktestSubmission",
    "Client",
    "ClientError",
    "ConflictError",
    "ImportedMarket",
    "ImportedPortfolio",
    "InvalidRequestError",
    "Limit",
    "MarketSummary",
    "NotFoundError",
    "PortfolioSummary",
    "Run",
    "RunFailedError",
    "RunSubmission",
    "RunSummary",
    "Schedule",
    "ScheduleSpec",
    "ServerError",
    "StoredMarket",
    "StoredPortfolio",
    "StressSubmission",
    "Tick",
    "TickSummary",
    "UnavailableError",
    "WaitTimeoutError",
]
