import numpy as np
import pytest
from scipy import integrate, optimize, stats

from riskcore import InputError
from riskcore.families import Exponential, Fixed, Normal, Pareto

LAWS = [
    (Normal(1, 3), lambda mean: stats.norm(mean, 3)),
    (Exponential(2), lambda rate: stats.expon(scale=1 / rate)),
    (Pareto(3), stats.pareto),
]


@pytest.mark.parametrize(("family", "law"), LAWS)
def test_draws_and_ratios_follow_the_densities(family, law):
    parameter = family.tune(4.0, None)
    draws, log_ratios = family.sample(parameter, 5000, np.random.default_rng(1))
    assert stats.kstest(draws, law(parameter).cdf).pvalue > 0.001
    assert log_ratios == pytest.approx(law(family.original).logpdf(draws) - law(parameter).logpdf(draws))


@pytest.mark.parametrize(("family", "law"), LAWS[1:])
def test_the_rule_minimises_the_second_moment(family, law):
    original = law(family.original)

    def moment(parameter):
        sampled = law(parameter)
        return integrate.quad(lambda x: np.exp(2 * original.logpdf(x) - sampled.logpdf(x)), 2.5, 300, epsabs=0)[0]

    best = optimize.minimize_scalar(moment, bounds=(0.05, family.original), options={"xatol": 1e-3})
    assert family.tune(2.5, None) == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize("family", [Exponential(2), Pareto(3)])
def test_below_the_support_the_rule_is_the_original_law(family):
    assert family.tune(-5.0, None) == family.original


@pytest.mark.parametrize(("family", "law"), LAWS)
def test_fixed_at_the_original_parameter_is_crude(family, law):
    crude = Fixed(family, family.original)
    assert not crude.sample(crude.tune(50.0, None), 100, np.random.default_rng(1))[1].any()


@pytest.mark.parametrize(
    "make", [lambda: Normal(0, 0), lambda: Normal(np.nan), lambda: Exponential(-1), lambda: Pareto(0)]
)
def test_an_impossible_law_is_refused(make):
    with pytest.raises(InputError):
        make()
