"""The dashboard in real Chromium, against a real server."""

import math
import os
import re
import shutil
from datetime import date, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.live import serve

MARKUP = "<img src=x onerror=alert(1)><b>it</b>"
PHONE = {"width": 360, "height": 740}
POSITIONS = "underlying,type,quantity,desk\nABC,stock,1000,cash\n"
# Log returns of ±1% in turn, ending at 100: the 99% VaR of 1,000 shares is 100,000 × (1 − exp(−0.01 × 2.3263)).
DAYS = np.busday_offset("2025-01-02", range(401))
PRICES = "date,ABC\n" + "".join(f"{day},{100 * math.exp(0.01 * (n % 2))}\n" for n, day in enumerate(DAYS))
VAR = 2299.5
MARKET = {"factors": [{"name": "ABC", "spot": 100, "vol": 0.3}]}
BOOK = {"name": "Shares", "positions": [{"type": "stock", "underlying": "ABC", "quantity": 10}]}
# 1,000 × (1 − exp(−2.3263 × 0.3 / √252))
SHARES_VAR = 43.01
LONG_RUN = {"portfolio": BOOK, "market": MARKET, "samples": 50_000_000, "sampler": "crude", "method": "rm-sa"}

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium and os.environ.get("CI") != "true":
        pytest.skip("chromium is not on the PATH")
    assert chromium, "CI needs chromium on the PATH"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    quiet += ["--disable-gpu", "--no-first-run"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a dialog, a breach of the content security policy or a foreign request."""
    faults = []
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: "http://127.0.0.1:" in request.url or faults.append(request.url))
        yield page
    assert faults == []


def file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def headline(page):
    return float(region(page, "99% VaR").locator(".figure > span").first.inner_text().replace(",", ""))


def expect_chart(page, title):
    line = region(page, title).locator(".scatterlayer path.js-line").last
    expect(line).to_have_attribute("d", re.compile(r"M[-\d.,]+[LH]"))


def expect_no_sideways_scroll(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"the keyboard cannot reach {target}")


def submit(server, **request):
    response = server.http.post("/v1/runs?wait=100", json={"market": MARKET, "seed": 1} | request)
    assert response.status_code == 201, response.text
    return response.json()


def test_from_upload_to_charts(page, server):
    page.goto(f"{server.url}/#/new")
    page.get_by_label("Positions file").set_input_files(file("book.csv", POSITIONS))
    page.get_by_label("Price history").set_input_files(file("prices.csv", PRICES))
    page.get_by_label("Confidence").fill("99 99.9")
    page.get_by_label("Limit", exact=True).fill("2000")
    button(page, "Run").click()

    assert headline(page) == pytest.approx(VAR, rel=0.02)
    expect(page.get_by_role("alert")).to_contain_text("Limit breached")
    expect_chart(page, "The tail")
    expect_chart(page, "Convergence")
    assert region(page, "The tail").locator(".chart").evaluate("chart => chart.layout.yaxis.type") == "log"
    button(page, "Desk").click()
    expect(region(page, "Top contributors").get_by_role("row", name="cash")).to_contain_text("100.0%")
    expect(region(page, "Stress").get_by_role("row", name=re.compile("^−20%"))).to_contain_text("−20,000")
    button(page, "99.9%").click()
    expect(region(page, "99.9% CVaR")).to_be_visible()
    with page.expect_download() as download:
        button(page, "Result CSV").click()
    assert "0.999" in download.value.path().read_text()
    with page.expect_download() as download:
        button(page, "Contributions CSV").click()
    assert "tag:desk,cash," in download.value.path().read_text()


def test_a_market_can_come_from_a_covariance_or_from_typed_levels(page, server):
    page.goto(f"{server.url}/#/new")
    page.get_by_label("Positions file").set_input_files(file("greeks.csv", "factor,delta\nA,3\nB,4\n"))
    page.get_by_text("A matrix in place of prices").click()
    page.get_by_label("Covariance file").set_input_files(file("matrix.csv", ",A,B\nA,100,0\nB,0,100\n"))
    button(page, "Run").click()
    assert headline(page) == pytest.approx(50 * 2.3263, rel=0.02)
    expect(region(page, "Stress")).to_contain_text("has no grid")

    page.get_by_role("link", name="New run").click()
    page.get_by_label("Positions file").set_input_files(file("oil.csv", "underlying,type,quantity\nCL,future,10\n"))
    page.get_by_text("Rates, levels and volatilities").click()
    page.get_by_label("Levels spot").fill("100")
    page.get_by_label("Volatilities vol").fill("30%")
    button(page, "Run").click()
    assert headline(page) == pytest.approx(SHARES_VAR, rel=0.02)
    expect(page.get_by_text("Took the levels of CL as futures prices")).to_be_visible()


def test_a_stored_book_runs_again_under_its_last_limit_and_no_option_is_ignored(page, server):
    portfolio_id = server.http.post("/v1/portfolios", json=BOOK).json()["id"]
    market_id = server.http.post("/v1/markets", json=MARKET).json()["id"]
    submit(server, portfolio_id=portfolio_id, confidence=[0.95, 0.99], limit={"amount": 40, "confidence": 0.99})
    page.goto(f"{server.url}/#/new/{portfolio_id}")
    page.get_by_label("Market", exact=True).select_option(market_id)
    page.get_by_text("Rates, levels and volatilities").click()
    page.get_by_label("Interest rate").fill("5%")
    button(page, "Run").click()
    expect(page.get_by_role("alert")).to_contain_text("rate: has no effect on a stored market")
    page.get_by_label("Interest rate").clear()
    button(page, "Run").click()
    assert headline(page) == pytest.approx(SHARES_VAR, rel=0.02)
    expect(page.get_by_role("alert")).to_contain_text("of its limit of 40")


def test_a_run_without_contributions_offers_them(page, server):
    page.goto(f"{server.url}/#/runs/{submit(server, portfolio=BOOK)['id']}")
    button(page, "Run again with contributions").click()
    expect(region(page, "Top contributors").get_by_role("table")).to_contain_text("100.0%")
    # The mean of exp(x) − 1 below the 1% quantile, to first order: −2.665 × 0.3 / √252.
    expect(region(page, "What a bad day looks like")).to_contain_text(re.compile(r"−(4\.9|5\.0)%"))


def test_a_bad_file_is_explained_and_stores_nothing_and_an_option_settles_it(page, server):
    before = server.http.get("/v1/portfolios").json()
    page.goto(f"{server.url}/#/new")
    button(page, "Run").click()
    expect(page.get_by_role("alert")).to_contain_text("Positions file")
    option = "underlying,type,right,strike,expiry,quantity\nABC,european,put,100,01/02/2030,5\n"
    page.get_by_label("Positions file").set_input_files(file("book.csv", option))
    page.get_by_label("Price history").set_input_files(file("prices.csv", PRICES))
    button(page, "Run").click()
    expect(page.get_by_role("alert")).to_contain_text("date_order")
    assert server.http.get("/v1/portfolios").json() == before

    region(page, "1. Positions").get_by_text("Reading options").click()
    region(page, "1. Positions").get_by_label("date_order").select_option("dmy")
    button(page, "Run").click()
    expect(region(page, "99% VaR")).to_be_visible()


def test_a_newcomer_with_a_keyboard_then_a_key_then_an_outage(page, tmp_path):
    with serve(tmp_path) as server:
        page.goto(f"{server.url}/#/portfolios")
        expect(page.get_by_text("No portfolios yet")).to_be_visible()
        page.goto(server.url)
        tab_to(page, button(page, "Run the example"))
        page.keyboard.press("Enter")
        expect_chart(page, "The tail")
        expect(page.get_by_text("Within limit")).to_be_visible()
        tab_to(page, button(page, "Strategy"))
        page.keyboard.press("Space")
        expect(page.get_by_role("row", name="Tail hedge")).to_contain_text("−")

        key = server.create_key(read_only=True)
        page.reload()
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.type("wrong\n")
        expect(page.get_by_role("alert")).to_contain_text("not accepted")
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")
        expect(region(page, "Stress").get_by_role("table")).to_be_visible()
        button(page, "Repeat").click()
        expect(page.get_by_role("alert")).to_contain_text("read-only")

        page.get_by_role("link", name="Runs").click()
        expect(page.get_by_role("table", name="Runs")).to_be_visible()
        server.kill()
        expect(page.get_by_role("status")).to_contain_text("not answering")
        page.get_by_role("link", name="Portfolios").click()
        expect(page.get_by_role("alert")).to_contain_text("Cannot reach the service")
        server.start()
        button(page, "Try again").click()
        expect(page.get_by_role("link", name="Example options desk")).to_be_visible()

        page.get_by_role("link", name="Key").click()
        button(page, "Forget the key").click()
        page.get_by_role("link", name="Runs").click()
        expect(page.get_by_role("heading", name="This service needs a key")).to_be_visible()


def test_the_list_shows_live_progress_and_a_run_can_be_cancelled(page, server):
    page.goto(server.url)
    run = server.http.post("/v1/runs", json=LONG_RUN).json()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.locator(f'a[href$="{run["id"]}"]').click()
    button(page, "Cancel run").click()
    expect(page.get_by_text("This run was cancelled")).to_be_visible()


def test_failed_and_missing_runs_say_so(page, server):
    portfolio_id = server.http.post("/v1/portfolios", json=BOOK | {"name": "Too slow"}).json()["id"]
    submit(server, portfolio_id=portfolio_id)
    run = submit(server, **LONG_RUN | {"portfolio": None}, portfolio_id=portfolio_id, time_limit_seconds=0.001)
    page.goto(f"{server.url}/#/runs/{run['id']}")
    expect(page.get_by_role("alert")).to_contain_text("This run failed")
    page.get_by_role("link", name="Portfolios").click()
    expect(page.get_by_role("row", name="Too slow")).to_contain_text(re.compile(r"Last run failed.*4[23]\.\d"))
    for address in ("runs/gone", "portfolios/gone", "nowhere"):
        page.goto(f"{server.url}/?{address}#/{address}")
        expect(page.get_by_role("heading", name="Not found")).to_be_visible()


def test_a_riskless_book_shows_zeros(page, server):
    run = submit(server, portfolio={"positions": []}, contributions=["position"])
    page.goto(f"{server.url}/#/runs/{run['id']}")
    expect(region(page, "99% VaR").locator(".figure")).to_have_text("0")
    expect(region(page, "Stress").get_by_role("table")).to_be_visible()
    expect(page.get_by_role("main")).not_to_contain_text(re.compile("NaN|undefined|null|false|Infinity|∞"))


def test_a_portfolio_shows_its_history_schedule_and_backtest(page, server):
    portfolio_id = server.http.post("/v1/portfolios", json=BOOK).json()["id"]
    market_id = server.http.post("/v1/markets", json=MARKET).json()["id"]
    for day in range(4):
        market = MARKET | {"as_of": str(date(2026, 3, 2) + timedelta(day))}
        submit(server, portfolio_id=portfolio_id, market=market, limit={"amount": 50})
    schedule = {"cron": "30 18 1 1 *", "portfolio_ids": [portfolio_id], "market_id": market_id}
    schedule_id = server.http.post("/v1/schedules", json=schedule).json()["id"]

    page.goto(f"{server.url}/#/portfolios/{portfolio_id}")
    expect_chart(page, "VaR over time")
    limit = region(page, "VaR over time").locator(".chart").evaluate("chart => chart.data.at(-1)")
    assert (limit["name"], limit["y"], limit["x"][-1]) == ("VaR limit", [50] * 4, "2026-03-05")
    expect(region(page, "Schedule")).to_contain_text("30 18 1 1 *")
    button(page, "Pause").click()
    expect(button(page, "Resume")).to_be_visible()
    assert server.http.get(f"/v1/schedules/{schedule_id}").json()["paused"]

    pnl = "date,pnl\n2026-03-02,-900\n2026-03-03,-100\n2026-03-04,-10\n2026-03-05,100\n"
    page.get_by_label("P&L file").set_input_files(file("pnl.csv", pnl))
    button(page, "Backtest").click()
    expect(region(page, "Backtest").get_by_role("definition").first).to_have_text("10.03 expected in 3")
    expect_chart(page, "Backtest")
    page.get_by_role("table", name="Exceptions").get_by_role("link", name="2026-03-02").click()
    expect(page.get_by_text("market of 2026-03-02")).to_be_visible()


def test_markup_in_names_stays_text_and_every_page_fits_a_phone(page, server):
    name = MARKUP + "x" * 100
    option = {"type": "european", "right": "put", "strike": 100, "maturity_years": 0.001, "quantity": -1e6}
    book = {"name": name, "positions": [option | {"underlying": name, "id": name, "tags": {name: name}}]}
    market = {"name": name, "factors": [{"name": name, "spot": 100, "vol": 0.3}]}
    portfolio_id = server.http.post("/v1/portfolios", json=book).json()["id"]
    market_id = server.http.post("/v1/markets", json=market).json()["id"]
    schedule = {"name": name, "cron": "0 0 1 1 *", "portfolio_ids": [portfolio_id], "market_id": market_id}
    server.http.post("/v1/schedules", json=schedule).raise_for_status()
    run = submit(server, portfolio_id=portfolio_id, market=market, contributions=["position", f"tag:{name}"])

    page.set_viewport_size(PHONE)
    for address in (f"runs/{run['id']}", f"portfolios/{portfolio_id}", "runs", "portfolios", "new"):
        page.goto(f"{server.url}/?{address}#/{address}")
        expect(page.get_by_role("main")).to_contain_text(name)
        if "/" in address:
            expect(page.get_by_role("note").first).to_contain_text(name)
            expect(page.locator(".chart svg").first).to_be_visible()
        expect(page.locator("main img, main b")).to_have_count(0)
        expect_no_sideways_scroll(page)


def test_files_come_with_the_policy_and_only_from_the_dashboard(server):
    page = server.http.get("/")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    assert server.http.get("/", headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    assert server.http.get("/static/%2e%2e/routes.py").status_code == 404
