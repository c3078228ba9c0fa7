import gzip
import json
import re
from datetime import datetime, timedelta, timezone

import pytest

from tests.service.support import MARKET, fields, portfolio, problem, request

JSON = {"Content-Type": "application/json"}
TEXT = json.dumps(request())


def factor(**changes):
    return {"factors": [MARKET["factors"][0] | changes]}


@pytest.mark.parametrize(
    ("changes", "field", "cure"),
    [
        ({"confidence": 99}, "confidence", "0.99"),
        ({"confidence": [0.99, 0.01]}, "confidence.1", "0.99"),
        ({"market": factor(vol=30)}, "market.factors.0.vol", "0.3"),
        ({"market": factor(spot=float("nan"))}, "market.factors.0.spot", ""),
        ({"horizon_days": float("inf")}, "horizon_days", "finite"),
        ({"market": factor(name="XYZ")}, "portfolio.positions.0.underlying", "ABC"),
        ({"sampler": "crude", "confidence": 0.9999}, "samples", "100,000"),
        ({"samples": 50_000_001}, "samples", "50000000"),
        ({"horizon": 10}, "horizon", "spelling"),
        ({"portfolio": None}, "portfolio", "portfolio_id"),
        ({"portfolio": None, "portfolio_id": "desk 1"}, "portfolio_id", "not a name"),
        ({"portfolio": None, "portfolio_id": "a", "portfolio_version": True}, "portfolio_version", "integer"),
        ({"portfolio_id": "a"}, "portfolio_id", "not both"),
        ({"confidence": [0.9, 0.99], "limit": {"amount": 1}}, "limit.confidence", "0.9, 0.99"),
    ],
)
def test_bad_input_is_refused_at_submission_with_its_field_and_cure(http, changes, field, cure):
    newest = http.get("/v1/runs?limit=1").json()["items"]
    [error] = problem(http.post("/v1/runs", content=json.dumps(request(**changes)), headers=JSON), 422)["errors"]
    assert error["field"] == field
    assert cure in error["message"]
    assert [run["id"] for run in http.get("/v1/runs?limit=1").json()["items"]] == [run["id"] for run in newest]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b"", "not JSON"),
        (b"[]", "object"),
        (b'{"a": "\xff"}', "UTF-8"),
        (b"[" * 100_000, "nested"),
        (TEXT[:-1].encode() + b', "seed": 2}', "twice"),
        (TEXT.replace("book", "\\ud800").encode(), "surrogate"),
        (TEXT.replace('"seed": 1', '"seed": 1' + "0" * 5000).encode(), "seed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_json_that_would_be_misread_is_refused(http, body, said):
    assert said in problem(http.post("/v1/runs", content=body, headers=JSON), 422)["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(http, encoding):
    assert http.post("/v1/runs?wait=100", content=TEXT.encode(encoding), headers=JSON).json()["status"] == "succeeded"


@pytest.mark.parametrize("book", [{"positions": []}, portfolio(quantity=0)])
def test_a_book_without_risk_has_none(http, book):
    [measure] = http.post("/v1/runs?wait=100", json=request(portfolio=book)).json()["measures"]
    assert measure["var"]["value"] == measure["cvar"]["ci_high"] == 0


@pytest.mark.parametrize(
    ("query", "field"),
    [("limit=0", "limit"), ("cursor=x", "cursor"), ("stauts=failed", "stauts"), ("created_after=20260131", None)],
)
def test_a_bad_or_misspelt_filter_is_not_ignored(http, query, field):
    assert fields(http.get(f"/v1/runs?{query}")) == [field or "created_after"]


def test_a_misspelt_version_does_not_mean_the_latest(http):
    assert fields(http.get("/v1/portfolios/any?versoin=1")) == ["versoin"]


def test_a_time_keeps_its_offset_when_the_plus_is_not_escaped(http):
    run = http.post("/v1/runs?wait=100", json=request()).json()
    then = datetime.fromisoformat(run["created_at"]).astimezone(timezone(timedelta(hours=5))).isoformat()
    assert [each["id"] for each in http.get(f"/v1/runs?created_after={then}").json()["items"]] == [run["id"]]


def test_every_other_error_is_a_problem_document_too(http):
    problem(http.get("/v1/nothing"), 404)
    problem(http.post("/v1/runs", content=TEXT), 415)
    problem(
        http.post("/v1/runs", content=gzip.compress(TEXT.encode()), headers=JSON | {"Content-Encoding": "gzip"}), 415
    )
    assert fields(http.post("/v1/runs?wait=nan", json=request())) == ["wait"]
    assert fields(http.post("/v1/runs", json=request(), headers={"Idempotency-Key": "k" * 256})) == ["Idempotency-Key"]
    wrong = http.delete("/v1/runs")
    problem(wrong, 405)
    assert wrong.headers["Allow"] == "GET, POST"


def test_the_examples_in_the_docs_work(http):
    paths = http.get("/openapi.json").json()["paths"]
    for path in ("/v1/runs", "/v1/valuations", "/v1/portfolios", "/v1/markets"):
        [example] = paths[path]["post"]["requestBody"]["content"]["application/json"]["schema"]["examples"]
        response = http.post(path, json=example, params={"wait": 100} if path == "/v1/runs" else {})
        assert str(response.status_code) in paths[path]["post"]["responses"]
        assert response.is_success
        assert response.json().get("status", "succeeded") == "succeeded"


def test_the_docs_load_nothing_from_elsewhere(http):
    page = http.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert len(links) >= 2
    for link in links:
        http.get(link).raise_for_status()
