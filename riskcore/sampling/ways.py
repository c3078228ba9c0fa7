"""Ways to lose: the places, apart from its twist, on which the default sampler centres scenarios."""

from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats, Ints

NEGLIGIBLE = 14.0
"""A way to lose is dropped if its share of the tail is below e to the minus this."""

APART = 0.8
"""Clouds nearer than this many of their own standard deviations count as one."""

TOLERATED = 1.5
"""Where the loss exceeds the quadratic by r, the weights of a twist α grow by exp(α·r). Up to this α·r it can cope."""

_MOST = 4096
_AT_ONCE = 128


class Ways(NamedTuple):
    """Each row is a cloud of scenarios about a point."""

    points: Floats
    twists: Floats
    """The cloud is spread as under this twist of the quadratic. Zero gives the original spread."""
    tilts: Floats
    """What it does to the mixing variable."""
    importance: Floats
    """A rough share of the tail probability or of the expected excess, whichever is larger."""
    slide: Floats
    """The relative growth of each point for a unit rise of the threshold."""

    def take(self, index: Ints) -> "Ways":
        return Ways(*(column[index] for column in self))

    def joined(self, other: "Ways") -> "Ways":
        return Ways(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def distinct(points: Floats, order: Ints, apart: Floats) -> Ints:
    """`order`, without each point that lies within `apart` of an earlier one that was kept."""
    rough = points.astype(np.float32)
    squares = np.einsum("ij,ij->i", rough, rough)
    kept: list[int] = []
    while order.size and len(kept) < _MOST:
        leaders = order[:_AT_ONCE]
        close = squares[leaders, None] + squares[order] - 2 * rough[leaders] @ rough[order].T
        close = close < apart[leaders, None] ** 2
        dropped = np.zeros(order.size, bool)
        for index, leader in enumerate(leaders):
            if not dropped[index]:
                kept.append(leader)
                dropped |= close[index]
        order = order[leaders.size :][~dropped[leaders.size :]]
    return np.array(kept, np.int64)
