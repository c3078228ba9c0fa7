import json
import socket

import pytest

from tests.live import serve
from tests.ops.support import MARKET, shares

LIMIT = 16 * 2**20
JSON = {"Content-Type": "application/json"}
RUN = {"portfolio": shares(), "market": MARKET}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("limits"), "--no-worker", max_body_bytes=LIMIT) as running:
        yield running


def in_chunks(body):
    return (body[start : start + 2**16] for start in range(0, len(body), 2**16))


@pytest.mark.parametrize("send", [bytes, in_chunks])
@pytest.mark.parametrize(("size", "status"), [(LIMIT, 201), (LIMIT + 1, 413), (3 * LIMIT, 413)])
def test_the_body_limit_is_exact_however_the_body_is_sent(server, send, size, status):
    response = server.http.post("/v1/portfolios", content=send(json.dumps(shares()).encode().ljust(size)), headers=JSON)
    assert response.status_code == status
    assert status == 201 or f"{LIMIT:,} bytes" in response.json()["detail"]


def test_an_upload_in_chunks_is_limited_too(server):
    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="book.csv"\r\n\r\n'
    response = server.http.post(
        "/v1/imports/portfolio",
        content=in_chunks(part + b"x" * LIMIT + b"\r\n--b--\r\n"),
        headers={"Content-Type": "multipart/form-data; boundary=b"},
    )
    assert (response.status_code, response.json()["code"]) == (413, "too_large")


def test_a_declared_excess_is_refused_before_any_of_it_is_sent(server):
    head = f"POST /v1/runs HTTP/1.1\r\nHost: localhost\r\nContent-Length: {10**12}\r\nExpect: 100-continue\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(head.encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 413 ")


def factors(count):
    return {"correlation": 0.1, "factors": [{"name": f"F{i}", "spot": 100, "vol": 0.2} for i in range(count)]}


def heavy_run():
    book = {"positions": [shares(1, f"F{i}")["positions"][0] for i in range(500)]}
    option = {"type": "european", "underlying": "F0", "right": "call", "maturity_years": 1, "quantity": 1}
    book["positions"] += [option | {"strike": 50 + i / 1000} for i in range(50_000)]
    return {"portfolio": book, "market": factors(500), "samples": 50_000_000, "loss_tables": False}


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (lambda: RUN | {"portfolio": {"positions": shares()["positions"] * 200_001}}, "portfolio.positions", "200000"),
        (lambda: RUN | {"market": factors(2001)}, "market.factors", "2000"),
        (lambda: RUN | {"samples": 50_000_001}, "samples", "50000000"),
        (lambda: RUN | {"seed": json.loads("[" * 40 + "]" * 40)}, "", "32 deep"),
        (heavy_run, "samples", "core-seconds"),
    ],
    ids=["positions", "factors", "samples", "depth", "work"],
)
def test_input_past_a_stated_limit_is_refused_by_name(server, body, field, words):
    response = server.http.post("/v1/runs", json=body())
    [error] = response.json()["errors"]
    assert (response.status_code, error["field"]) == (422, field)
    assert words in error["message"].replace(",", "")
    assert server.http.get("/v1/runs").json()["items"] == []
