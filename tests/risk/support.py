"""Small books with known answers."""

import json
from pathlib import Path

import numpy as np

import riskcore

BOOKS = Path(__file__).parents[1] / "books"
NAMES = sorted(path.stem for path in BOOKS.glob("*.json"))


def reference(name, level=0.999):
    """A book's request at one level, and its exact row there."""
    book = json.loads((BOOKS / f"{name}.json").read_text())
    return book["request"] | {"confidence": level}, next(row for row in book["exact"] if row["confidence"] == level)


def run(request, threads=1, **options):
    return riskcore.estimate(riskcore.RunRequest.model_validate({"seed": 1} | request | options), threads=threads)


def stock(quantity, underlying="A", **fields):
    return {"type": "stock", "underlying": underlying, "quantity": quantity} | fields


def option(quantity, right="call", strike=100, maturity=0.5, underlying="A", **fields):
    terms = {"right": right, "strike": strike, "maturity_years": maturity, "quantity": quantity}
    return {"type": "european", "underlying": underlying} | terms | fields


def book(*positions, vols=(0.3,), horizon_days=10, **market):
    """Factors A, B, … at 100. Over the 0.04 years of the horizon, a volatility of 0.3 moves one by 6."""
    factors = [{"name": chr(65 + index), "spot": 100, "vol": vol} for index, vol in enumerate(vols)]
    whole = {"portfolio": {"positions": list(positions)}, "market": {"factors": factors} | market}
    return whole | {"horizon_days": horizon_days, "days_per_year": 250}


def greeks_book(matrix, **greeks):
    names = [chr(65 + index) for index in range(len(matrix))]
    covariance = {"of": "changes", "factors": names, "matrix": np.array(matrix, float).tolist()}
    return {"portfolio": {"positions": [{"type": "greeks"} | greeks]}, "market": {"covariance": covariance}}


def z_score(found, exact, accuracy=1e-9):
    return (found.value - exact) / np.hypot(found.std_error, accuracy * abs(exact))


def codes(result):
    return [notice.code for notice in result.warnings]
