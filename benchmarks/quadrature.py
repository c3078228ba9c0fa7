"""VaR and CVaR with no simulation, for Gaussian books with one correlation. It shares no code with riskcore.

Given the common factor the names are independent, so the loss's law is the convolution of theirs.
"""

from collections import Counter

import numpy as np
from scipy.special import ndtr

_MOVES = np.linspace(-8.5, 8.5, 200_001)
_COMMON = np.arange(-7.6, 7.7, 0.1)
_CELLS = 2**19


def applies(request):
    priced = all(position["type"] in ("stock", "european", "digital") for position in request["portfolio"]["positions"])
    return priced and request["model"] != "student-t" and isinstance(request["market"].get("correlation"), float)


def price(position, spot, vol, rate, elapsed=0.0):
    """Black-Scholes value of one position with no dividends, `elapsed` years from now."""
    size = position["quantity"]
    if position["type"] == "stock":
        return size * spot
    sign, strike = (1 if position["right"] == "call" else -1), position["strike"]
    years = max(position["maturity_years"] - elapsed, 1e-30)
    width, discount = position.get("implied_vol", vol) * np.sqrt(years), np.exp(-rate * years)
    d2 = (np.log(np.maximum(spot, 1e-300) / strike) + rate * years) / width - width / 2
    if position["type"] == "digital":
        return size * position["payout"] * discount * ndtr(sign * d2)
    return size * sign * (spot * ndtr(sign * (d2 + width)) - strike * discount * ndtr(sign * d2))


def _curve(request, factor):
    rate, horizon = request["market"].get("rate", 0.0), request["horizon_days"] / request["days_per_year"]
    spot, vol = factor["spot"], factor["vol"]
    move = vol * np.sqrt(horizon) * _MOVES
    later = spot * (np.exp(move) if request["model"] == "lognormal" else np.maximum(1 + move, 0))
    held = [position for position in request["portfolio"]["positions"] if position["underlying"] == factor["name"]]
    return sum(price(each, spot, vol, rate) - price(each, later, vol, rate, horizon) for each in held)


def exact_measures(request, levels):
    """A row for each level, as in tests/books. `accuracy` is the relative error that the grid's step allows."""
    counted = Counter(_curve(request, factor).tobytes() for factor in request["market"]["factors"])
    curves = [(np.frombuffer(curve), count) for curve, count in counted.items()]
    low = sum(count * curve.min() for curve, count in curves)
    step = sum(count * np.ptp(curve) for curve, count in curves) / (_CELLS - 2 * counted.total())
    rho = request["market"]["correlation"]
    commons = _COMMON if rho else np.zeros(1)
    spectrum = 0
    for common, chance in zip(commons, _normalised(np.exp(-(commons**2) / 2)), strict=True):
        weights = _normalised(np.exp(-((_MOVES - np.sqrt(rho) * common) ** 2) / (2 * (1 - rho))))
        for curve, count in curves:
            # Sharing each point between two cells keeps the mean exact.
            cell, part = np.divmod((curve - curve.min()) / step, 1)
            cell = cell.astype(int)
            law = np.bincount(cell, weights * (1 - part), _CELLS) + np.bincount(cell + 1, weights * part, _CELLS)
            chance = chance * np.fft.rfft(law) ** count
        spectrum += chance
    law, losses = np.fft.irfft(spectrum), low + step * np.arange(_CELLS)
    reached = np.cumsum(law[::-1])
    rows = []
    for level in levels:
        var = np.interp(1 - level, reached, losses[::-1] - step / 2)
        cvar = var + law @ np.maximum(losses - var, 0) / (1 - level)
        near = np.interp(np.array([1.1, 0.9]) * (1 - level), reached, losses[::-1])
        excess_square = law @ np.maximum(losses - var, 0) ** 2
        rows.append(
            {"confidence": level, "var": var, "cvar": cvar, "accuracy": step / 20 / abs(var)}
            | {"crude_sd_var": np.sqrt(level / (1 - level)) * (near[1] - near[0]) / 0.2}
            | {"crude_sd_cvar": np.sqrt(max(excess_square / (1 - level) ** 2 - (cvar - var) ** 2, 0))}
        )
    return rows


def _normalised(weights):
    return weights / weights.sum()
