import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.support import MARKET, fields, portfolio, problem


@pytest.mark.parametrize(("kind", "content"), [("portfolio", portfolio()), ("market", MARKET)])
def test_an_update_adds_a_version_and_keeps_the_old(server, kind, content):
    http, name = server.http, f"'; -- é {uuid.uuid4().hex}"
    created = http.post(f"/v1/{kind}s", json=content | {"name": "old"})
    path = created.headers["Location"]
    assert (created.status_code, created.json()["version"]) == (201, 1)
    assert http.put(path, json=content | {"name": name}).json()["version"] == 2

    assert http.get(path).json()[kind]["name"] == name
    assert http.get(path, params={"version": 1}).json()[kind]["name"] == "old"
    assert [each["version"] for each in http.get(f"{path}/versions").json()["items"]] == [2, 1]
    assert [each["id"] for each in http.get(f"/v1/{kind}s", params={"name": name}).json()["items"]] == [path[-32:]]
    problem(http.get(path, params={"version": 3}), 404)

    assert http.delete(path).status_code == 204
    for response in (http.get(path), http.put(path, json=content), http.delete(path)):
        problem(response, 404)


def test_updates_at_the_same_time_each_get_a_version(server):
    path = server.http.post("/v1/portfolios", json=portfolio()).headers["Location"]
    with ThreadPoolExecutor(8) as pool:
        updates = list(pool.map(lambda size: server.http.put(path, json=portfolio(quantity=size)).json(), range(8)))
    assert sorted(update["version"] for update in updates) == list(range(2, 10))
    for size, update in enumerate(updates):
        stored = server.http.get(path, params={"version": update["version"]}).json()
        assert stored["portfolio"]["positions"][0]["quantity"] == size


def test_a_market_that_no_run_could_use_is_not_stored(http):
    factors = [{"name": name, "spot": 1, "vol": 0.2} for name in "ABC"]
    assert fields(http.post("/v1/markets", json={"factors": factors, "correlation": -0.9})) == ["correlation"]


def test_a_valuation_gives_black_scholes_value_and_greeks(http):
    # Hull's example: S = 42, K = 40, r = 10%, σ = 20%, half a year.
    call = {"type": "european", "underlying": "S", "right": "call", "strike": 40, "maturity_years": 0.5, "quantity": 1}
    market = http.post("/v1/markets", json={"rate": 0.1, "factors": [{"name": "S", "spot": 42, "vol": 0.2}]}).json()
    valued = http.post("/v1/valuations", json={"portfolio": {"positions": [call]}, "market_id": market["id"]}).json()
    assert valued["value"] == pytest.approx(4.7594, abs=1e-4)
    assert valued["positions"][0]["delta"] == pytest.approx(0.7791, abs=1e-4)
