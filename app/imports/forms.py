"""The upload forms: a reader's options, with its files."""

from typing import Annotated, Any

from fastapi import UploadFile
from pydantic import Field

from app.schemas import Id
from riskcore.book.values import Value
from riskcore.files import File, FileOptions, MarketOptions, PortfolioOptions
from riskcore.limits import MAX_BYTES

# FastAPI keeps only the last of a repeated field unless it is declared as a list, so the forms restate each mapping.
Pairs = Annotated[list[str], Field(default_factory=list, description="NAME=VALUE, repeated; or one JSON object.")]


class _Form(FileOptions):
    columns: Pairs  # type: ignore[assignment]

    def options(self, model: type[Value]) -> dict[str, Any]:
        """The keywords for the reader whose options are `model`."""
        return {name: getattr(self, name) for name in model.model_fields}


class SeriesForm(_Form):
    file: UploadFile
    """Dates with P&L, VaR or both."""


class PortfolioForm(_Form, PortfolioOptions):
    file: UploadFile
    """Positions or sensitivities, in CSV, TSV or xlsx."""
    trade_map: UploadFile | None = None
    """Trade ids and their portfolios."""
    store: bool = False
    """Also store the portfolio."""
    select: Pairs  # type: ignore[assignment]


class MarketForm(_Form, MarketOptions):
    prices: list[UploadFile] = Field(default_factory=list)
    """Price history: a wide file, or a download for each ticker."""
    covariance: UploadFile | None = None
    """A labelled square, or rows of factor, factor, value."""
    correlation: UploadFile | None = None
    """The same layouts, used with each factor's `vol`."""
    levels: UploadFile | None = None
    """Factors with their spot, vol and dividend yield."""
    portfolio_id: Id | None = None
    """A stored portfolio. The market then holds only the factors that it needs."""
    store: bool = False
    """Also store the market."""
    rename: Pairs  # type: ignore[assignment]
    spot: Pairs  # type: ignore[assignment]
    vol: Pairs  # type: ignore[assignment]
    dividend_yield: Pairs  # type: ignore[assignment]
    vol_factor: Pairs  # type: ignore[assignment]


def content_of(upload: UploadFile) -> File:
    return File(upload.filename or "file", upload.file.read(MAX_BYTES + 1))


def if_chosen(upload: UploadFile | None) -> File | None:
    """A browser sends a file input that was left alone as a part with no name and no content."""
    return content_of(upload) if upload and (upload.filename or upload.size) else None
