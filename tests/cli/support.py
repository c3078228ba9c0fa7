"""A book with a closed form: ten shares, whose loss over a year is normal with a standard deviation of 200."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
VAR, CVAR = 465.27, 533.04  # At 99%.


def shares(name="shares", quantity=10, **options):
    return {
        "portfolio": {"name": name, "positions": [{"type": "stock", "underlying": "ABC", "quantity": quantity}]},
        "market": {"name": name, "factors": [{"name": "ABC", "spot": 100, "vol": 0.2}]},
        **{"model": "normal", "horizon_days": 252, "samples": 4000, "seed": 1, **options},
    }
