"""Values and Greeks of options of any style."""

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats
from riskcore.pricing import american, european
from riskcore.pricing.contracts import AMERICAN, Options, Sensitivities


def early_exercise(options: Options) -> NDArray[np.bool_]:
    """Which options need the American pricer."""
    return (options.style == AMERICAN) & american.exercised_early(options)


def prices(options: Options) -> Floats:
    """The value of each option."""
    values, early = european.prices(options), early_exercise(options)
    if early.any():
        values[early] = american.prices(options[early])
    return values


def sensitivities(options: Options) -> Sensitivities:
    """The value and Greeks of each option."""
    greeks, early = european.sensitivities(options), early_exercise(options)
    if early.any():
        for every, own in zip(greeks, american.sensitivities(options[early]), strict=True):
            every[early] = own
    return greeks
