"""Values and Greeks of options of any style."""

from riskcore.arrays import Floats
from riskcore.pricing import european
from riskcore.pricing.contracts import Options, Sensitivities


def prices(options: Options) -> Floats:
    """The value of each option."""
    return european.sensitivities(options).value


def sensitivities(options: Options) -> Sensitivities:
    """The value and Greeks of each option."""
    return european.sensitivities(options)
