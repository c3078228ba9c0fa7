"""Fill numba's cache with every kernel that the service calls, and fail if one of them was never reached."""

import sys

from numba.core.dispatcher import Dispatcher

import riskcore

OPTION = {"right": "put", "maturity_years": 0.5, "quantity": -10}
# Enough European options and scenarios for a loss table to pay.
STRIKES = {"european": range(70, 130), "american": [95], "digital": [95]}
# With one factor an array is contiguous both ways, and numba compiles for each layout apart.
NAMES = (["A"], ["A", "B"])
VARIANTS = (
    {"method": "saa", "contributions": ["position", "underlying"]},
    {"method": "rm-sa", "sampler": "twist"},
    {"method": "pr-sa", "sampler": "crude", "loss_tables": False, "samples": 20_000},
    {"model": "student-t", "degrees_of_freedom": 5},
    {"samples": 60_000},
)


def book(names, vol_factor):
    positions = [
        {"type": kind, "underlying": name, "strike": strike, **OPTION} | ({"payout": 1} if kind == "digital" else {})
        for name in names
        for kind, strikes in STRIKES.items()
        for strike in strikes
    ]
    factors = [{"name": name, "spot": 100, "vol": 0.3, "vol_factor": vol_factor} for name in names]
    if vol_factor:
        factors.append({"name": vol_factor, "kind": "volatility", "vol": 0.8})
    return {"portfolio": {"positions": positions}, "market": {"rate": 0.03, "correlation": 0.3, "factors": factors}}


def far_from_quadratic():
    """Short digitals that expire at the horizon. The sampler has kernels that only such a book needs."""
    names = list("ABCDEFGHIJ")
    digital = {**OPTION, "type": "digital", "strike": 92, "maturity_years": 0.04, "payout": 1}
    return {
        "portfolio": {"positions": [{**digital, "underlying": name} for name in names]},
        "market": {"correlation": 0, "factors": [{"name": name, "spot": 100, "vol": 0.3} for name in names]},
        "horizon_days": 10,
        "confidence": 0.999,
    }


def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("riskcore.")]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)}
    return [each for each in found if each.stats.cache_path]


def main():
    books = [book(names, vol_factor) for names in NAMES for vol_factor in (None, "VOL")]
    for given in [*books, far_from_quadratic()]:
        for variant in VARIANTS:
            request = riskcore.RunRequest.model_validate(given | {"samples": 4000, "seed": 1} | variant)
            riskcore.estimate(request)
        riskcore.value(request.portfolio, request.market)
        riskcore.stress(riskcore.StressRequest(portfolio=request.portfolio, market=request.market, grid={}))
    if not kernels():
        sys.exit("No kernel is cached; set NUMBA_CACHE_DIR to a folder that can be written.")
    if missed := [f"{each.__module__}.{each.__name__}" for each in kernels() if not each.signatures]:
        sys.exit(f"Nothing here reaches {', '.join(missed)}; add a request that does.")
    compiled = sum(len(each.stats.cache_misses) for each in kernels())
    print(f"{len(kernels())} kernels are cached; {compiled} had to be compiled.")


if __name__ == "__main__":
    main()
