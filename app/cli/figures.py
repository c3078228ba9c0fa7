"""Numbers, written for people."""

import math


def money(amount: float, scale: float | None = None) -> str:
    """An amount to five significant digits of `scale`, so that the figures in a table share their decimals."""
    scale = abs(amount if scale is None else scale)
    if 0 < scale < 1e-6:
        return f"{amount:z.4e}"
    decimals = max(0, 4 - math.floor(math.log10(scale))) if scale else 2
    return f"{amount:z,.{decimals}f}"


def percent(level: float) -> str:
    """A confidence level, never rounded up to 100%."""
    return f"{level * 100:.12g}%"
