import pytest

from benchmarks import faults
from benchmarks.faults_cluster import find_programs
from tests import live


@pytest.mark.skipif(not (live.POSTGRES_URL and find_programs()), reason="needs PostgreSQL and its server programs")
def test_random_kills_and_a_database_crash_lose_and_duplicate_no_run():
    report = faults.measure(runs=40, apis=2, workers=2, kills=3, worker_timeout_seconds=4)
    assert report.clean, report
    assert report.requests_retried > 0
