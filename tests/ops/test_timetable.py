from datetime import timedelta
from itertools import islice, takewhile
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from app.schedules.timetable import Timetable, check_cron, check_timezone
from riskcore import InputError
from tests.ops.support import at


def following(cron, zone, start, count):
    ticks = [at(start)]
    for _ in range(count):
        ticks.append(Timetable(cron, zone).after(ticks[-1]))
    return [tick.strftime("%m-%d %H:%M") for tick in ticks[1:]]


def test_a_weekday_evening_keeps_its_local_time_over_a_weekend_with_a_clock_change():
    # New York went from UTC-5 to UTC-4 on Sunday 8 March 2026.
    assert following("30 18 * * mon-fri", "America/New_York", "2026-03-06 12:00", 2) == ["03-06 23:30", "03-09 22:30"]


def test_a_repeated_time_fires_the_first_time_only():
    # On 1 November 2026, 01:30 in New York came at 05:30 and again at 06:30 UTC.
    assert following("30 1 * * *", "America/New_York", "2026-10-31 12:00", 2) == ["11-01 05:30", "11-02 06:30"]
    assert following("30 1 * * *", "America/New_York", "2026-11-01 06:10", 1) == ["11-02 06:30"]


def test_a_skipped_time_fires_when_the_clocks_go_forward():
    assert following("30 2 * * *", "America/New_York", "2026-03-07 12:00", 2) == ["03-08 07:00", "03-09 06:30"]


def test_month_ends_and_nth_weekdays():
    assert following("0 0 L * *", "UTC", "2028-01-31 00:00", 2) == ["02-29 00:00", "03-31 00:00"]
    assert following("0 0 * * fri#3", "UTC", "2026-01-01 00:00", 2) == ["01-16 00:00", "02-20 00:00"]


def watch_the_clock(fits, zone, start, end):
    """The minutes at which the wall clock first reaches or passes a time that fits."""
    minute = timedelta(minutes=1)
    reached = start.astimezone(zone).replace(tzinfo=None)
    ticks, moment = [], start
    while (moment := moment + minute) <= end:
        wall, fires = moment.astimezone(zone).replace(tzinfo=None), False
        while reached < wall:
            reached += minute
            fires |= fits(reached)
        if fires:
            ticks.append(moment)
    return ticks


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("America/New_York", "2026-03-08"),
        ("America/New_York", "2026-11-01"),
        ("Europe/Dublin", "2026-10-25"),
        ("Australia/Lord_Howe", "2026-04-04"),
        ("Australia/Lord_Howe", "2026-10-03"),
        ("America/Santiago", "2026-04-05"),
        ("America/Santiago", "2026-09-06"),
        ("Antarctica/Troll", "2026-10-25"),
        ("Pacific/Apia", "2011-12-30"),
    ],
)
@pytest.mark.parametrize(
    ("cron", "fits"),
    [
        ("*/20 * * * *", lambda time: time.minute % 20 == 0),
        ("45 0-2,23 * * *", lambda time: time.minute == 45 and time.hour in (0, 1, 2, 23)),
        ("@daily", lambda time: time.minute == time.hour == 0),
    ],
)
def test_ticks_in_both_directions_match_a_watched_clock(zone, day, cron, fits):
    start, end = at(day) - timedelta(days=1), at(day) + timedelta(days=2)
    expected = watch_the_clock(fits, ZoneInfo(zone), start, end)
    timetable = Timetable(cron, zone)
    assert list(takewhile(lambda tick: tick > start, timetable.back_from(end))) == expected[::-1]
    moment = expected[0]
    while moment < expected[-1]:
        assert timetable.after(moment) == min(tick for tick in expected if tick > moment)
        assert list(islice(timetable.back_from(moment), 1)) == [max(tick for tick in expected if tick <= moment)]
        moment += timedelta(minutes=25)


@pytest.mark.parametrize(
    "cron",
    ["0 6 * * 0-7", " 0  22-2 * * MON-Fri ", "@Daily", "0 0 29 feb *", "0 0 * mar,apr thu", "0 0 1W * *", "0 0 * * L5"],
)
def test_ordinary_expressions_are_accepted_and_fire(cron):
    check_cron(cron)
    assert Timetable(cron, "UTC").after(at("2026-01-01")) < at("2029-01-01")


@pytest.mark.parametrize(
    ("cron", "words"),
    [
        ("0 30 18 * * *", "five fields"),
        ("@reboot", "five fields"),
        ("18 30 * * *", "the hour, `30`"),
        ("0 0 30 2 *", "never fires"),
        ("*/90 * * * *", "90 is too long"),
        ("*/0 * * * *", "the minute"),
        ("5-5 * * * *", "ambiguous"),
        ("0 0 * * mon-1", "ambiguous"),
        ("R * * * *", "the minute"),
        ("H * * * *", "the minute"),
        ("0 0 * * mon–fri", "day of week"),
    ],
)
def test_an_expression_that_would_be_misread_is_refused(cron, words):
    with pytest.raises(InputError, match=f"cron: .*{words}"):
        check_cron(cron)


@pytest.mark.parametrize(
    ("zone", "cure"),
    [
        ("EST", "America/New_York"),
        ("europe/london", "Europe/London"),
        ("Hong Kong", "Asia/Hong_Kong"),
        ("Europe/Zurick", "Europe/Zurich"),
        ("localtime", "UTC"),
        ("../UTC", "UTC"),
    ],
)
def test_a_wrong_time_zone_is_refused_with_the_likely_one(zone, cure):
    with pytest.raises(InputError, match=f"timezone: .*{cure}"):
        check_timezone(zone)


_WORDS = st.sampled_from(["*", "?", "0", "1", "2", "5", "7", "12", "29", "31", "L", "L5", "1W", "31W", "feb", "fri"])
_JOINED = st.tuples(_WORDS, st.sampled_from("-/,#"), _WORDS).map("".join)
_FIELD = st.just("*") | _WORDS | _JOINED | st.tuples(_JOINED, st.sampled_from("/,"), _WORDS).map("".join)


@settings(max_examples=300, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(st.integers(0, 4), _FIELD, max_size=3))
def test_whatever_is_accepted_gives_the_same_ticks_in_both_directions(fields):
    cron = " ".join(fields.get(index, "1" if index < 2 else "*") for index in range(5))
    try:
        check_cron(cron)
    except InputError:
        return
    timetable, ticks = Timetable(cron, "Europe/London"), [at("2027-02-27")]
    for _ in range(4):
        ticks.append(timetable.after(ticks[-1]))
    assert list(islice(timetable.back_from(ticks[-1]), 4)) == ticks[:0:-1]
