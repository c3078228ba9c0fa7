"""The theory against which the paper benchmark judges its measurements."""

import pytest

from benchmarks.paper.cases import fixed_shifts, normal_variance, published, tabulated_cases


@pytest.mark.parametrize("sampler", ["adaptive", "crude"])
def test_the_theorems_predict_the_published_saa_variances(sampler):
    for case in tabulated_cases():
        printed = published()[case.name, sampler, "saa"][-1]
        assert 0.8 < printed / (case.theorem("saa", sampler) / 128_000) < 1.5, case.name


def test_the_minimax_shift_is_equally_bad_at_both_ends():
    shift = fixed_shifts(3.0)["minimax"]
    assert normal_variance(shift, 0.0) == pytest.approx(normal_variance(shift, 5.0), rel=1e-3)
