"""Seeded random option books, of the kinds that defeat a delta-gamma approximation."""

import math

import numpy as np

HORIZON_DAYS, DAYS_PER_YEAR = 10, 250
_HORIZON = HORIZON_DAYS / DAYS_PER_YEAR

# Each leg is (type, right, strike in standard deviations of the horizon's move, quantity, maturity multiple).
_STRATEGIES = {
    "straddle": [("option", "call", 0, 1, 1), ("option", "put", 0, 1, 1)],
    "strangle": [("option", "call", 1.5, 2, 1), ("option", "put", -1.5, 2, 1)],
    "call spread": [("option", "call", 0.5, 2, 1), ("option", "call", 2, -2, 1)],
    "put spread": [("option", "put", -1.5, 4, 1), ("option", "put", -2.5, -4, 1)],
    "calendar": [("option", "call", 0, 2, 1), ("option", "call", 0, -2, 3)],
    "condor": [
        ("option", "put", -2.5, -3, 1),
        ("option", "put", -1.2, 3, 1),
        ("option", "call", 1.2, 3, 1),
        ("option", "call", 2.5, -3, 1),
    ],
    "butterfly": [("option", "call", 1, 3, 1), ("option", "call", 2, -6, 1), ("option", "call", 3, 3, 1)],
    "hedged call": [("option", "call", 0, 2, 1), ("stock", None, 0, -1, 1)],
    "risk reversal": [("option", "call", 1.5, 2, 1), ("option", "put", -1.5, -2, 1)],
    "digital": [("digital", "put", -1.8, 1, 1), ("stock", None, 0, 0.2, 1)],
    "stock": [("stock", None, 0, 1, 1)],
}


def correlation_matrix(size, rng):
    """A market factor, some sectors of either sign, and what is left to each name."""
    loadings = rng.normal(size=(size, 4)) * rng.uniform(0, 0.6) * (rng.random((size, 4)) < 0.5)
    loadings[:, 0] = rng.uniform(0, 1.3) * rng.uniform(0.5, 1.3, size)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.3, 1, size))
    scale = np.sqrt(np.diag(covariance))
    return covariance / scale[:, None] / scale


def random_book(seed, most_underlyings=200):
    """A run request with no level or budget."""
    rng = np.random.default_rng(seed)
    size = round(math.exp(rng.uniform(-0.3, math.log(most_underlyings))))
    style = "american" if size <= 20 and rng.random() < 0.2 else "european"
    strategies = rng.choice(list(_STRATEGIES), rng.integers(1, 5), replace=False)
    short_share = rng.choice([0.1, 0.5, 0.9, 1.0])
    wing_share = rng.choice([0, 0, 1 / size, 0.2, 1])
    factors, positions = [], []
    for index in range(size):
        factor = {"name": f"S{index}", "spot": round(rng.uniform(20, 400), 2), "vol": round(rng.uniform(0.12, 0.6), 3)}
        factors.append(factor)
        lots = (-1 if rng.random() < short_share else 1) * rng.lognormal(0, 0.5) * 1000 / factor["spot"]
        maturity = rng.choice([_HORIZON, 0.05, 0.1, 0.25, 1.0], p=[0.1, 0.25, 0.25, 0.25, 0.15])
        shift = rng.normal(0, 0.3)
        for kind, right, strike, quantity, later in _STRATEGIES[rng.choice(strategies)]:
            kind = style if kind == "option" else kind
            positions.append(_position(factor, kind, right, strike + shift, lots * quantity, maturity * later))
        if rng.random() < wing_share or (wing_share and index == 0):
            side = rng.choice([-1, 1])
            strike, quantity = side * rng.uniform(2.5, 5), -abs(lots) * math.exp(rng.uniform(2, 6))
            positions.append(_position(factor, style, "call" if side > 0 else "put", strike, quantity, 0.045))
    if rng.random() < 0.25:
        factors = [factor | {"vol_factor": "VOL"} for factor in factors]
        factors.append({"name": "VOL", "kind": "volatility", "vol": round(rng.uniform(0.5, 1.2), 2)})
    correlation = correlation_matrix(len(factors), rng)
    if len(factors) > size:
        correlation[-1, :-1] *= -1
        correlation[:-1, -1] *= -1
    model = {"model": str(rng.choice(["lognormal", "normal", "student-t"], p=[0.6, 0.2, 0.2]))}
    if model["model"] == "student-t":
        model["degrees_of_freedom"] = int(rng.choice([5, 6, 10]))
    market = {"rate": 0.04, "factors": factors, "correlation": correlation.tolist()}
    horizon = {"horizon_days": HORIZON_DAYS, "days_per_year": DAYS_PER_YEAR}
    return {"portfolio": {"positions": positions}, "market": market} | horizon | model


def _position(factor, kind, right, strike, quantity, maturity):
    position = {"type": str(kind), "underlying": factor["name"], "quantity": float(quantity)}
    if kind == "stock":
        return position
    move = factor["vol"] * math.sqrt(_HORIZON)
    position |= {"right": right, "strike": factor["spot"] * math.exp(strike * move), "maturity_years": float(maturity)}
    return position | ({"payout": 3 * factor["spot"] * move} if kind == "digital" else {})


def desk_book(positions, underlyings, *, style="european", vol_factors=0, seed=1):
    """A large book of listed options, mostly sold, with strikes and maturities spread as a market maker's are."""
    rng = np.random.default_rng(seed)
    spots, vols = rng.uniform(20, 400, underlyings), rng.uniform(0.15, 0.6, underlyings)
    factors = [
        {"name": f"S{i}", "spot": spots[i], "vol": vols[i], "dividend_yield": rng.choice([0, 0.01, 0.03])}
        | ({"vol_factor": f"V{i % vol_factors}"} if vol_factors else {})
        for i in range(underlyings)
    ]
    factors += [{"name": f"V{i}", "kind": "volatility", "vol": 0.8} for i in range(vol_factors)]
    loadings = np.column_stack(
        [rng.uniform(0.4, 0.7, len(factors)), rng.normal(0, 0.2, (len(factors), 5)).clip(-0.3, 0.3)]
    )
    loadings[underlyings:, 0] *= -1
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    on = np.arange(positions) % underlyings
    maturities = rng.choice([0.06, 0.1, 0.17, 0.25, 0.5, 1.0, 2.0], positions)
    strikes = spots[on] * np.exp(rng.normal(0, 0.7, positions) * vols[on] * np.sqrt(maturities))
    columns = (on, rng.choice(["call", "put"], positions), strikes, maturities, rng.normal(-3, 10, positions))
    book = [
        {"type": style, "underlying": f"S{i}", "right": right, "strike": strike, "maturity_years": maturity}
        | {"quantity": quantity, "implied_vol": vols[i] * skew}
        for i, right, strike, maturity, quantity, skew in zip(
            *(column.tolist() for column in (*columns, rng.uniform(0.9, 1.2, positions))), strict=True
        )
    ]
    market = {"rate": 0.04, "factors": factors, "correlation": correlation.tolist()}
    return {"portfolio": {"positions": book}, "market": market, "horizon_days": 10, "days_per_year": 250}
