"""Make the parts of a valid request agree, keeping its numbers. Drawn freely, hardly any would be computed."""

import schemathesis

from tests.ops.support import MARKET, shares

_FACTOR = MARKET["factors"][0]["name"]
_RIVALS = {"maturity_years": "expiry", "implied_vol": "price", "theta_per_year": "theta_per_day"}


@schemathesis.hook
def before_call(_context, case, _options):
    fuzzed = case.meta and case.meta.generation.mode.is_positive and case.meta.phase.name == "fuzzing"
    if not (fuzzed and isinstance(case.body, dict)):
        return
    body = {name: value for name, value in case.body.items() if not name.endswith(("_id", "_version"))}
    if case.path == "/v1/backtests":
        pnl = [day["pnl"] if isinstance(day, dict) else day for day in body["pnl"]]
        case.body = body | {"pnl": pnl, "var": [abs(value or 1) for value in reversed(pnl)]}
    elif case.path in ("/v1/runs", "/v1/valuations", "/v1/stress"):
        drawn = (body.get("portfolio") or {}).get("positions") or shares()["positions"]
        body |= {"portfolio": {"positions": list(map(_fitted, drawn))}, "market": MARKET | {"as_of": "2000-01-01"}}
        if case.path == "/v1/runs":
            body |= {"samples": min(int(body.get("samples") or 5000), 50_000), "rel_error": None}
            if body.get("model") != "student-t":
                body.pop("degrees_of_freedom", None)
            case.query = {"wait": 60}
        case.body = body


def _fitted(position):
    dropped = {rival for name, rival in _RIVALS.items() if position.get(name) is not None}
    fitted = {name: value for name, value in position.items() if name not in dropped}
    if "underlying" in fitted:
        fitted["underlying"] = _FACTOR
    if "strike" in fitted and fitted.get("expiry") is None:
        fitted["maturity_years"] = fitted.get("maturity_years") or 1
    if "delta" in fitted:
        fitted["delta"] = {_FACTOR: _first(fitted["delta"])}
    if "gamma" in fitted:
        fitted["gamma"] = {_FACTOR: {_FACTOR: _first(_first(fitted["gamma"]))}}
    return fitted


def _first(by_factor):
    return next(iter(by_factor.values()), 0) if isinstance(by_factor, dict) else 0
