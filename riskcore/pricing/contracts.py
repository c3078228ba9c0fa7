"""Contracts as arrays: what the pricers take."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats, Ints

EUROPEAN, DIGITAL, AMERICAN = range(3)
LEAST_SD = 1e-100
"""Stands for a standard deviation of zero, so that one formula also gives payoffs and zero-volatility values."""


@dataclass(frozen=True)
class Columns:
    """A record of equally long arrays, which is indexed as one."""

    def __getitem__(self, index: Ints | NDArray[np.bool_] | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))


@dataclass(frozen=True)
class Options(Columns):
    """Options on one unit of their underlying. A digital pays 1."""

    column: Ints
    """The underlying's place among the book's factors."""
    style: Ints
    sign: Floats
    """1 for a call, −1 for a put."""
    spot: Floats
    strike: Floats
    maturity: Floats
    """In years. Negative once settled."""
    vol: Floats
    rate: Floats
    dividend: Floats
    """The underlying's yield. It equals the rate on a futures price, which turns Black-Scholes into Black-76."""

    def __len__(self) -> int:
        return len(self.column)

    def aged(self, years: float | Floats) -> Self:
        """The same options, `years` later. Those that expire by then have a maturity of exactly zero."""
        left = self.maturity - years
        # 10/252 written to 12 digits is still the horizon, and a digital is sensitive to the difference.
        return replace(self, maturity=np.where(left > 1e-11 * self.maturity.clip(0), left, 0.0))

    @property
    def intrinsic(self) -> Floats:
        """What exercise would pay now."""
        gain = self.sign * (self.spot - self.strike)
        return np.where(self.style == DIGITAL, gain > 0, gain.clip(0))


@dataclass(frozen=True)
class Forwards(Columns):
    """Stocks and futures. One unit moves as spot·exp(carry·maturity) does, and a stock has no carry."""

    column: Ints
    carry: Floats
    maturity: Floats

    def growth(self, years: float | Floats) -> Floats:
        """The price over the spot, `years` from now."""
        return np.exp(self.carry * (self.maturity - years).clip(0))


class Sensitivities(NamedTuple):
    """Value and derivatives, by spot S, volatility σ (a fraction) and time in years."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    vanna: Floats
    """∂²/∂S∂σ."""
    volga: Floats
    """∂²/∂σ²."""


class Bends(NamedTuple):
    """Where groups of options curve most: around ln(S'/S) = `centre`, over about `width`. A kink has no width."""

    group: Ints
    centre: Floats
    width: Floats


def distinct(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """One row for each distinct combination of keys, sorted by them, and each row's place in that list."""
    varying = [key for key in keys if len(key) and (key != key[0]).any()]
    order = np.lexsort(varying[::-1]) if varying else np.arange(len(keys[0]))
    new = np.zeros(len(order), dtype=bool)
    new[:1] = True
    for key in varying:
        ordered = key[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    place = np.empty(len(order), dtype=np.int64)
    place[order] = np.cumsum(new) - 1
    return order[new], place


def net(place: Ints, amounts: Floats, size: int) -> Floats:
    """Sum amounts by place. What cancels but for rounding, like 0.1 + 0.2 − 0.3, is exactly zero."""
    total = np.bincount(place, amounts, size)
    return np.where(np.abs(total) > 2e-15 * np.bincount(place, np.abs(amounts), size), total, 0.0)


def starts_of(group: Ints, size: int) -> Ints:
    """Where each of `size` groups begins in a sorted array of group numbers, and where the last one ends."""
    return np.searchsorted(group, np.arange(size + 1))
