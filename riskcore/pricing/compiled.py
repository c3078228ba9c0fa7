"""How pricing kernels are compiled, and the branch-free special functions that let their loops vectorise.

Calls to libm's `exp` and `erfc` would keep a loop scalar. Numba checks a cached kernel against its own file only, so
delete this folder's `__pycache__` after changing a function that other files' kernels call.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit

from riskcore.arrays import Floats

_F = TypeVar("_F", bound=Callable[..., Any])
# Fused multiply-add, but no reordering and no assumption about NaN: results do not depend on a point's place in a batch.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}

LANES = 8
"""Loops are padded to a multiple of this, the widest vector of doubles."""
BLOCK = 128
"""Points that a kernel works on at once, few enough to stay in the first-level cache."""


def kernel(function: _F) -> _F:
    """Compile a function that Python calls. It releases the GIL, and is cached wherever a folder can be written."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return njit(**_OPTIONS)(function)


def inlined(function: _F) -> _F:
    """Compile a function that only kernels call."""
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


# Chebyshev fits, highest power first. exp(r) for |r| ≤ ln(2)/2, to 1e-17:
_EXP = (
    2.5110037605963777e-08, 2.763263963904103e-07, 2.755724091857897e-06, 2.4801485482328494e-05,
    0.00019841269890047113, 0.0013888888952314775, 0.008333333333319601, 0.0416666666664881,
    0.1666666666666668, 0.5000000000000019, 1.0, 1.0,
)  # fmt: skip
# (5 + d)·exp(d²/2)·N(−d) in t = (5 − d)/(5 + d), for all d ≥ 0, to a relative 3e-14:
_TAIL = (
    2.497583186983635e-09, -3.2332263523967834e-08, -3.047112299669294e-08, 3.6683714494504565e-07,
    3.247876070123155e-07, -2.695048632468576e-06, -3.97345780650044e-06, 1.6630253456782802e-05,
    4.9759820036009125e-05, -5.9353852044996657e-05, -0.0005448983126114349, -0.0007978751567242743,
    0.002993376659754915, 0.020795067675161153, 0.06911863871473506, 0.16502036610253326,
    0.3135331566710513, 0.495305615972024, 0.6653825028900581, 0.7691930497500528,
)  # fmt: skip
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


@inlined
def _polynomial(coefficients: tuple[float, ...], t: float) -> float:
    """Horner's rule on the odd and even powers apart, which halves the chain of dependent operations."""
    square = t * t
    odd, even = coefficients[0], coefficients[1]
    for i in range(2, len(coefficients), 2):
        odd = odd * square + coefficients[i]
        even = even * square + coefficients[i + 1]
    return odd * t + even


@inlined
def bell(d: float) -> float:
    """exp(−d²/2), and exactly zero beyond 26 standard deviations, so that no product of it is slowed by subnormals."""
    power = -0.5 * d * d
    bounded = power if power > -340.0 else -340.0
    shifted = bounded * (1 / math.log(2)) + _ROUNDER  # Its low bits now hold the nearest integer.
    twos = shifted - _ROUNDER
    scale = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    value = _polynomial(_EXP, bounded - twos * _LN2_HIGH - twos * _LN2_LOW) * scale
    return value if power > -340.0 else 0.0


@inlined
def tail_ratios(d1: float, d2: float) -> tuple[float, float]:
    """N(−|d|) / exp(−d²/2) at two points, for the price of one division."""
    first, second = 5.0 + abs(d1), 5.0 + abs(d2)
    shared = 1.0 / (first * second)
    first, second = second * shared, first * shared
    return first * _polynomial(_TAIL, 10.0 * first - 1.0), second * _polynomial(_TAIL, 10.0 * second - 1.0)


@kernel
def _normal_cdf(d: Floats, out: Floats) -> None:
    for i in range(d.size):
        out[i] = 0.5 * math.erfc(-d[i] * math.sqrt(0.5))


def normal_cdf(d: Floats) -> Floats:
    """N(d) of a vector, without the start-up time of `scipy.special`."""
    out = np.empty(len(d))
    _normal_cdf(np.ascontiguousarray(d), out)
    return out
