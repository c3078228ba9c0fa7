from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest

from app.schedules import firing, store
from tests.ops.support import MARKET, at, end_runs, post, shares, spec, sqlite_only


class Clock:
    """The time as schedules see it."""

    def __init__(self, db, monkeypatch):
        self.db, self.now = db, at("2026-01-05 12:00")  # a Monday
        for module in (firing, store):
            monkeypatch.setattr(module, "clock", lambda _: self.now)

    def work_at(self, moment, rounds=1):
        """Do what a worker does: fire what is due, and clear the queue."""
        self.now = at(moment) if isinstance(moment, str) else moment
        for _ in range(rounds):
            firing.fire_due(self.db)
            end_runs(self.db, self.now, status="queued")


@pytest.fixture
def clock(db, monkeypatch):
    return Clock(db, monkeypatch)


def create(http, **fields):
    return "/v1/schedules/" + post(http, "/v1/schedules", spec(http, **fields))["id"]


def history(http, path):
    return http.get(f"{path}/ticks").json()["items"][::-1]


def times(http, path):
    return [tick["scheduled_for"][5:16] for tick in history(http, path)]


def test_a_schedule_is_stored_listed_replaced_and_deleted(http, clock):
    asked = spec(http, [shares(1), shares(2), shares(3)], name="night", timezone="Asia/Tokyo", limit={"amount": 5})
    response = http.post("/v1/schedules", json=asked)
    path, made = response.headers["Location"], response.json()
    assert (response.status_code, made["next_run_at"]) == (201, "2026-01-06T09:30:00Z")
    assert (made["portfolio_ids"], made["limit"]["amount"]) == (asked["portfolio_ids"], 5)
    assert http.get(path).json() == made
    create(http, name="other")
    first, *others = asked["portfolio_ids"]
    for query in ({"name": "night"}, {"portfolio_id": first}):
        assert http.get("/v1/schedules", params=query).json()["items"] == [made]
    for used in (f"/v1/portfolios/{first}", f"/v1/markets/{asked['market_id']}"):
        assert http.delete(used).status_code == 409

    changed = http.put(path, json=asked | {"portfolio_ids": others[::-1], "limit": None, "timezone": "UTC"}).json()
    assert (changed["portfolio_ids"], changed["limit"]) == (others[::-1], None)
    assert changed["next_run_at"] == "2026-01-05T18:30:00Z"
    assert http.delete(f"/v1/portfolios/{first}").status_code == 204

    run = post(http, f"{path}/run")["runs"][0]
    assert http.delete(path).status_code == 204
    assert [http.get(path).status_code, http.get(f"{path}/ticks").status_code] == [404, 404]
    assert http.get(f"/v1/runs/{run['id']}").status_code == 200


@sqlite_only
def test_bad_fields_are_named(http):
    good = spec(http)
    for change, fields in [
        ({"cron": "daily", "timezone": "Mars"}, ["cron", "timezone"]),
        ({"market_id": "no", "portfolio_ids": [*good["portfolio_ids"], "no"]}, ["market_id", "portfolio_ids.1"]),
        ({"options": {"confidence": [0.9, 0.99]}, "limit": {"amount": 1}}, ["limit.confidence"]),
    ]:
        response = http.post("/v1/schedules", json=good | change)
        assert (response.status_code, [each["field"] for each in response.json()["errors"]]) == (422, fields)
    assert http.get("/v1/schedules").json()["items"] == []


def test_a_tick_fires_when_due_with_the_latest_versions(http, clock):
    path = create(http, books=[shares(1), shares(2)])
    schedule = http.get(path).json()
    clock.work_at("2026-01-05 18:29:59")
    assert history(http, path) == []
    http.put(f"/v1/portfolios/{schedule['portfolio_ids'][1]}", json=shares(5))
    http.put(f"/v1/markets/{schedule['market_id']}", json=MARKET | {"rate": 0.01})
    clock.work_at("2026-01-05 18:30", rounds=2)
    [tick] = history(http, path)
    assert (tick["trigger"], tick["run_counts"]["cancelled"], tick["skipped_since"]) == ("cron", 2, None)
    runs = http.get(f"{path}/ticks/{tick['id']}").json()["runs"]
    assert [run["portfolio_id"] for run in runs] == schedule["portfolio_ids"]
    assert [(run["portfolio_version"], run["market_version"]) for run in runs] == [(1, 2), (2, 2)]
    assert http.get(path).json()["next_run_at"] == "2026-01-06T18:30:00Z"


def test_workers_that_race_fire_each_tick_once(http, db, clock, caplog):
    paths = [create(http, books=[shares(1), shares(2)]) for _ in range(4)]
    clock.now, start = at("2026-01-05 18:30"), Barrier(8)

    def fire(_):
        start.wait()
        firing.fire_due(db)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(fire, range(8)))
    assert [times(http, path) for path in paths] == [["01-05T18:30"]] * 4
    assert len(http.get("/v1/runs").json()["items"]) == 8
    assert "failed" not in caplog.text


@sqlite_only
def test_the_autumn_clock_change_fires_once(http, clock):
    clock.now = at("2026-11-01 04:00")
    path = create(http, cron="30 1 * * *", timezone="America/New_York", catch_up=5)
    for _ in range(24):
        clock.work_at(clock.now + timedelta(minutes=10))
    assert times(http, path) == ["11-01T05:30"]


@pytest.mark.parametrize(
    ("catch_up", "days", "skipped"), [(1, [9], True), (3, [7, 8, 9], True), (5, [5, 6, 7, 8, 9], False)]
)
def test_catching_up_is_bounded_and_says_what_it_dropped(http, clock, catch_up, days, skipped):
    path = create(http, catch_up=catch_up)
    clock.work_at("2026-01-10 09:00", rounds=7)
    assert times(http, path) == [f"01-0{day}T18:30" for day in days]
    first, *rest = [tick["skipped_since"] for tick in history(http, path)]
    assert (first, any(rest)) == ("2026-01-05T18:30:00Z" if skipped else None, False)


def test_ticks_do_not_pile_up_behind_runs_that_have_not_started(http, db, clock):
    path = create(http, cron="* * * * *")
    for minute in range(1, 5):
        clock.now = at(f"2026-01-05 12:0{minute}")
        firing.fire_due(db)
    assert times(http, path) == ["01-05T12:01"]
    clock.work_at(clock.now, rounds=2)
    assert times(http, path) == ["01-05T12:01", "01-05T12:04"]
    assert history(http, path)[1]["skipped_since"] == "2026-01-05T12:02:00Z"


def test_a_pause_is_not_made_up_and_a_due_tick_survives_other_changes(http, clock):
    asked = spec(http, catch_up=5)
    path = "/v1/schedules/" + post(http, "/v1/schedules", asked)["id"]
    assert post(http, f"{path}/pause")["next_run_at"] is None
    assert http.put(path, json=asked | {"cron": "0 19 * * *"}).json()["paused"]
    clock.work_at("2026-01-08 12:00")
    assert post(http, f"{path}/resume")["next_run_at"] == "2026-01-08T19:00:00Z"
    clock.now = at("2026-01-08 20:00")
    post(http, f"{path}/resume")
    http.put(path, json=asked | {"cron": "0 19 * * *", "name": "renamed"})
    clock.work_at(clock.now, rounds=2)
    assert times(http, path) == ["01-08T19:00"]


def test_a_clock_that_is_set_back_does_not_repeat_a_tick(http, clock):
    path = create(http)
    clock.work_at("2026-01-05 18:30")
    clock.now = at("2026-01-05 18:00")
    post(http, f"{path}/pause")
    post(http, f"{path}/resume")
    clock.work_at("2026-01-05 18:30")
    assert times(http, path) == ["01-05T18:30"]
    assert http.get(path).json()["next_run_at"] == "2026-01-06T18:30:00Z"


def test_a_tick_that_fails_half_way_leaves_nothing_and_stops_no_other(http, db, clock, monkeypatch):
    broken, sound = create(http, books=[shares(1), shares(2) | {"name": "bad"}]), create(http, cron="40 18 * * *")
    add = firing.add_scheduled

    def add_or_fail(connection, portfolio, *arguments, **options):
        if portfolio["name"] == "bad":
            raise RuntimeError
        return add(connection, portfolio, *arguments, **options)

    monkeypatch.setattr(firing, "add_scheduled", add_or_fail)
    clock.work_at("2026-01-05 19:00")
    assert (times(http, broken), times(http, sound)) == ([], ["01-05T18:40"])
    assert len(http.get("/v1/runs").json()["items"]) == 1
    monkeypatch.setattr(firing, "add_scheduled", add)
    clock.work_at("2026-01-05 19:01")
    assert times(http, broken) == ["01-05T18:30"]


def test_run_now_honours_its_key_and_the_queue_limit(connect, clock):
    http = connect(max_queued_runs=3)
    path = create(http, books=[shares(1), shares(2)])
    post(http, f"{path}/pause")
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: http.post(f"{path}/run", headers={"Idempotency-Key": "k"}), range(4)))
    assert {answer.status_code for answer in answers} == {202}
    [location] = {answer.headers["Location"] for answer in answers}
    tick = http.get(location).json()
    assert (tick["trigger"], tick["run_counts"]["queued"]) == ("manual", 2)
    refused = http.post(f"{path}/run")
    assert (refused.status_code, "Retry-After" in refused.headers, len(history(http, path))) == (429, True, 1)
    assert http.get(f"{create(http)}/ticks/{tick['id']}").status_code == 404


@sqlite_only
@pytest.mark.parametrize(
    ("as_of", "zone", "stale"),
    [
        ("2026-01-02", "UTC", False),  # Friday's, on Monday
        ("2026-01-01", "UTC", True),
        ("2026-01-02", "Pacific/Auckland", True),  # where it is Tuesday by then
    ],
)
def test_a_market_is_stale_by_weekdays_in_the_schedules_zone(http, clock, as_of, zone, stale):
    tick = post(http, create(http, market=MARKET | {"as_of": as_of}, timezone=zone) + "/run")
    assert tick["stale_market"] is stale
    assert [notice["code"] for notice in tick["runs"][0]["warnings"]] == ["stale_market"] * stale


@sqlite_only
def test_a_market_without_a_date_is_as_old_as_its_version(http, clock):
    path = create(http)
    stored = at(http.get("/v1/markets").json()["items"][0]["updated_at"])
    for days, stale in ((1, False), (7, True)):
        clock.now = stored + timedelta(days=days)
        assert post(http, f"{path}/run")["stale_market"] is stale
