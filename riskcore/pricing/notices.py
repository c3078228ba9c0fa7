"""What the reader of a result should know about how the book was priced."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskcore.arrays import Ints
from riskcore.book.values import Notice
from riskcore.pricing.book import Book

_HIGH_FACTOR_VOL = 1.5
_HIGH_IMPLIED_VOL = 3.0
_HIGH_RATE = 0.25
_NAMED = 3


def _listed(noun: str, names: Sequence[str], count: int) -> str:
    rest = f" and {count - _NAMED:,} more" if count > _NAMED else ""
    return f"{noun}{'s' if count > 1 else ''} {', '.join(map(repr, names[:_NAMED]))}{rest}"


def _positions(book: Book, rows: Ints) -> str:
    return _listed("position", [book.portfolio.positions[row].id or str(row) for row in rows[:_NAMED]], len(rows))


def _factors(names: Sequence[str]) -> str:
    return _listed("factor", names, len(names))


def expiry_notices(book: Book, years: float | None) -> Iterator[Notice]:
    """Contracts that have expired, and options that will have after `years`."""
    if len(book.settled):
        yield Notice(
            code="option_expired",
            message=f"Already expired: {_positions(book, book.settled)}. An expired option is held at its intrinsic "
            "value at today's spot, and an expired future at zero; neither has any risk.",
        )
    lots = book.option_lots
    if years is not None and len(rows := lots.row[(book.options.aged(years).maturity == 0)[lots.contract]]):
        yield Notice(
            code="option_expires_within_horizon",
            message=f"Expiring within the horizon: {_positions(book, rows)}. "
            "Such an option is worth its payoff at the horizon's spot.",
        )


def unit_notices(book: Book) -> Iterator[Notice]:
    """Numbers so high that they may be percentages, and prices that leave the volatility open."""
    if len(book.at_bound):
        yield Notice(
            code="price_without_time_value",
            message=f"The `price` has no time value for {_positions(book, book.at_bound)}, so many volatilities "
            "fit it. The one nearest the factor's `vol` was taken; give `implied_vol` to choose.",
        )
    used, lots = set(book.factors), book.option_lots
    factors = [factor for factor in book.market.factors if factor.name in used]
    # Volatility itself commonly moves by more than 150% a year.
    limits = {"spot": _HIGH_FACTOR_VOL, "future": _HIGH_FACTOR_VOL, "volatility": _HIGH_IMPLIED_VOL}
    high = []
    if names := [factor.name for factor in factors if (factor.vol or 0) > limits[factor.kind]]:
        high.append(f"`vol` is above {_HIGH_FACTOR_VOL:.0%} for {_factors(names)}")
    if len(rows := lots.row[(book.options.vol > _HIGH_IMPLIED_VOL)[lots.contract]]):
        high.append(f"the implied volatility is above {_HIGH_IMPLIED_VOL:.0%} for {_positions(book, rows)}")
    if high:
        message = f"Check the units: {', and '.join(high)}. Volatilities are fractions, so 2% is 0.02."
        yield Notice(code="high_volatility", message=message)

    high = [f"`rate` is {book.market.rate:.0%}"] if abs(book.market.rate) >= _HIGH_RATE else []
    if names := [factor.name for factor in factors if abs(factor.dividend_yield) >= _HIGH_RATE]:
        high.append(f"`dividend_yield` is {_HIGH_RATE:.0%} or more in size for {_factors(names)}")
    if high:
        message = f"Check the units: {', and '.join(high)}. Rates and yields are fractions, so 0.5% is 0.005."
        yield Notice(code="high_rate", message=message)


def assumptions(book: Book) -> Iterator[Notice]:
    """Risks that the loss leaves out."""
    columns = np.flatnonzero(np.bincount(book.options.column, minlength=len(book.factors)) * (book.vol_column < 0))
    if len(columns):
        yield Notice(
            code="volatility_held_fixed",
            message=f"Implied volatility was held fixed for options on {_factors([book.factors[c] for c in columns])}. "
            'To include its risk, add a factor of "kind": "volatility" and name it as the underlying\'s `vol_factor`.',
        )
