"""Splitting a book by position, underlying or tag."""

from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.book.positions import Greeks, Portfolio, Position

UNTAGGED = "(untagged)"
SEVERAL = "(several factors)"
NO_FACTOR = "(no factor)"


class Groups(NamedTuple):
    """A partition of a book's positions."""

    keys: list[str]
    """In order of first appearance."""
    order: Ints
    """Positions, sorted by group."""
    starts: Ints
    """Where each group begins in `order`."""

    def total(self, by_position: Floats) -> Floats:
        """Sum an (n, positions) array into (n, groups)."""
        if len(self.keys) == self.order.size:
            return by_position
        return np.add.reduceat(by_position[:, self.order], self.starts, axis=1)


def group_positions(portfolio: Portfolio, grouping: str) -> Groups:
    """Partition by `position`, `underlying` or `tag:NAME`."""
    if grouping == "position":
        labels = portfolio.ids
    elif grouping == "underlying":
        labels = [_underlying(position) for position in portfolio.positions]
    else:
        tag = grouping.removeprefix("tag:")
        labels = [(position.tags or {}).get(tag, UNTAGGED) for position in portfolio.positions]
    numbers: dict[str, int] = {}
    group = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int64)
    order = np.argsort(group, kind="stable")
    return Groups(list(numbers), order, np.searchsorted(group[order], np.arange(len(numbers))))


def _underlying(position: Position) -> str:
    if not isinstance(position, Greeks):
        return position.underlying
    names = {*position.delta, *position.gamma, *(name for row in position.gamma.values() for name in row)}
    return SEVERAL if len(names) > 1 else next(iter(names), NO_FACTOR)
