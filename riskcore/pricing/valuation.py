"""What a book is worth today, and its Greeks."""

import numpy as np
from pydantic import Field

from riskcore.book.market import Market
from riskcore.book.positions import Portfolio
from riskcore.book.values import Notice, Value
from riskcore.pricing import notices
from riskcore.pricing.book import compile_book
from riskcore.pricing.options import sensitivities


class PositionValue(Value):
    """One position, with its quantity and multiplier applied. Money is in the book's currency."""

    id: str
    value: float
    """Zero for a future or a `greeks` position."""
    delta: float
    """Gain for a rise of 1 in the underlying. For a `greeks` position, in all of its factors at once."""
    gamma: float
    """Change in delta for that same rise."""
    vega: float
    """Gain for a rise of 1.00 in implied volatility; divide by 100 for one point."""
    theta_per_year: float
    """Gain for a year's passing, at today's pace."""


class Valuation(Value):
    """A book's value today."""

    value: float
    positions: list[PositionValue]
    """In the portfolio's order."""
    warnings: list[Notice] = Field(default_factory=list)
    """Reasons to doubt the numbers."""


def value(portfolio: Portfolio, market: Market) -> Valuation:
    """Value each position and give its Greeks. Raises InputError if the market cannot price the portfolio."""
    book = compile_book(portfolio, market)
    count = len(portfolio.positions)
    delta, gamma, vega, theta = np.zeros((4, count))

    terms, units = book.sensitivities, np.append(book.spot, 1.0)
    amount = terms.amount / (units[terms.first] * units[terms.second])
    theta += np.bincount(terms.row, amount * (terms.first < 0), count)
    delta += np.bincount(terms.row, amount * ((terms.first >= 0) & (terms.second < 0)), count)
    gamma += np.bincount(terms.row, 2 * amount * (terms.second >= 0), count)

    lots, forwards = book.forward_lots, book.forwards[book.forward_lots.contract]
    delta[lots.row] = lots.size * forwards.growth(0.0)
    theta[lots.row] = -forwards.carry * book.spot[forwards.column] * delta[lots.row]

    lots, unit = book.option_lots, sensitivities(book.options)
    for total, each in ((delta, unit.delta), (gamma, unit.gamma), (vega, unit.vega), (theta, unit.theta)):
        total[lots.row] = lots.size * each[lots.contract]

    # Adding zero turns −0.0 into 0.0.
    rows = (np.column_stack([book.position_values, delta, gamma, vega, theta]) + 0.0).tolist()
    return Valuation(
        value=book.value + 0.0,
        positions=[
            PositionValue(id=key, value=row[0], delta=row[1], gamma=row[2], vega=row[3], theta_per_year=row[4])
            for key, row in zip(portfolio.ids, rows, strict=True)
        ],
        warnings=[*notices.expiry_notices(book, None), *notices.unit_notices(book)],
    )
