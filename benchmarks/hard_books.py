"""Books of many names whose tails no single scenario describes. Quadrature gives their exact answers."""

import math

from benchmarks.book_maker import DAYS_PER_YEAR, HORIZON_DAYS


def _option(name, right, strike, quantity, maturity=0.045, **fields):
    """`strike` is in standard deviations of the horizon's move."""
    terms = {"right": right, "strike": 100 * math.exp(0.06 * strike), "maturity_years": maturity, "quantity": quantity}
    return {"type": "european", "underlying": f"S{name}"} | terms | fields


def _digital(name, right, strike, quantity, payout):
    return _option(name, right, strike, quantity, type="digital", payout=payout)


def _straddles(names, quantity, maturity=0.1):
    return [_option(name, right, 0, quantity, maturity) for name in range(names) for right in ("call", "put")]


def _book(correlation, positions):
    names = dict.fromkeys(position["underlying"] for position in positions)
    factors = [{"name": name, "spot": 100, "vol": 0.3} for name in names]
    return {
        "portfolio": {"positions": positions},
        "market": {"rate": 0.03, "factors": factors, "correlation": float(correlation)},
        "model": "lognormal",
        "horizon_days": HORIZON_DAYS,
        "days_per_year": DAYS_PER_YEAR,
    }


_CONDOR = (("put", -2, -50), ("put", -3, 50), ("call", 2, -50), ("call", 3, 50))
_STOCKS = [{"type": "stock", "underlying": f"S{name}", "quantity": 10} for name in range(60)]

HARD_BOOKS = {
    "100 long straddles, one short wing": _book(0, [*_straddles(100, 10), _option(7, "put", -2.8, -250)]),
    "the same, correlated": _book(0.3, [*_straddles(100, 10), _option(7, "put", -2.5, -400)]),
    "100 short straddles, one short wing": _book(0, [*_straddles(100, -10, 0.1), _option(7, "call", 3, -200)]),
    "60 stocks, one short call": _book(0.3, [*_STOCKS, _option(3, "call", 2.5, -2000)]),
    "50 short wings": _book(0, [_option(name, "put", -2.5, -100) for name in range(50)]),
    "50 short wings on both sides": _book(
        0.2, [_option(name, *(("put", -2.5), ("call", 2.5))[name % 2], -100) for name in range(50)]
    ),
    "40 short digitals": _book(0, [_digital(name, "put", -2, -1 - name % 5 / 7, 100) for name in range(40)]),
    "30 short condors": _book(0.15, [_option(name, *leg) for name in range(30) for leg in _CONDOR]),
    "80 long straddles, three short digitals": _book(
        0, _straddles(80, 10) + [_digital(name, "call", 2.7, -1, 500) for name in range(3)]
    ),
    "60 expiring straddles, four short wings": _book(
        0.4, _straddles(60, 10, 0.04) + [_option(name, "put", -3, -700) for name in range(4)]
    ),
}
