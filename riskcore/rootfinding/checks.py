"""Checks that a sample equation, a few standard errors from its root, behaves as the Jacobian there says it will."""

import math

import numpy as np

from riskcore.arrays import Floats
from riskcore.rootfinding.equation import SampleEquation, standard_errors
from riskcore.rootfinding.slopes import Linearisation

_ALLOWED_MISMATCH = 0.15
_HALVINGS = 8


def responds(sample: SampleEquation, theta: Floats, line: Linearisation) -> bool:
    """Whether the equations move as the Jacobian says, out to four standard errors on either side.

    Noise and curvature make a singular Jacobian look merely ill-conditioned. This tells the two apart.
    """
    for side in (-4, 4):
        response, noise = _response(sample, theta, line, side)
        if response.size and np.linalg.eigvals(response).real.min() < 0.5 - 3 * np.diag(noise).max():
            return False
    return True


def matches_differences(sample: SampleEquation, theta: Floats, line: Linearisation) -> bool:
    """Whether central differences confirm a user's Jacobian. A wrong one leaves the root right and its error wrong."""
    (below, below_noise), (above, above_noise) = (_response(sample, theta, line, side) for side in (-1, 1))
    # Where the two sides differ, as at a kink, any slope between them will do.
    slack = _ALLOWED_MISMATCH + np.abs(above - below) / 2 + 4 * np.maximum(below_noise, above_noise)
    return bool((np.abs((above + below) / 2 - np.eye(len(slack))) <= slack).all())


def plateau_covariance(sample: SampleEquation, theta: Floats, line: Linearisation, z: float) -> Floats:
    """What to add to the covariance so that intervals of z standard errors span any flat stretch beside the root.

    With discrete draws the equation is a staircase. Its slope at a riser promises an exact root, but if the next tread
    is within noise of the target, the root may as well be at that tread's far end. Elsewhere this is zero.
    """
    moves = [_across_plateau(sample, theta, line, z, j, side) for j in range(len(theta)) for side in (-1, 1)]
    return np.transpose(moves) @ np.array(moves) / z**2


def _response(sample: SampleEquation, theta: Floats, line: Linearisation, errors: float) -> tuple[Floats, Floats]:
    """Column i has each equation's change, with its noise, under a move that should change equation i alone.

    The move is of so many standard `errors`, and changes are scaled so that a true Jacobian gives the identity.
    Equations without noise are left out.
    """
    terms, box = sample.terms(theta), sample.box
    predicted = errors * standard_errors(terms)
    moves = line.inverse * predicted
    noisy = np.flatnonzero((np.abs(moves) > box.resolution(theta)[:, None]).any(axis=0))
    response, noise = np.eye(len(noisy)), np.zeros((len(noisy), len(noisy)))
    for column, move in enumerate(moves.T[noisy]):
        room = np.where(move > 0, box.high, box.low) - theta
        share = min(1.0, (room[move != 0] / move[move != 0]).min())
        if share > 0:
            change = (sample.terms(box.project(theta + share * move)) - terms)[noisy] / (share * predicted[noisy, None])
            response[:, column], noise[:, column] = change.mean(axis=1), change.std(axis=1) / math.sqrt(sample.size)
    # A root on a jump sits to one side of the target, so part of the response on that side has already happened.
    return response + np.diag(np.maximum(terms.mean(axis=1)[noisy] / predicted[noisy], 0.0)), noise


def _across_plateau(sample: SampleEquation, theta: Floats, line: Linearisation, z: float, j: int, side: int) -> Floats:
    """The move of θ to where the draws first rule out θⱼ, if that is well beyond its interval on this side."""
    box, axis = sample.box, side * np.eye(len(theta))[j]
    room = box.high[j] - theta[j] if side > 0 else theta[j] - box.low[j]

    def newton_step(distance: float) -> Floats:
        return -line.inverse @ sample.residual(box.project(theta + distance * axis))

    error = line.std_errors[j] + box.resolution(theta)[j]
    inner = max(z, 2.0) * error
    if inner >= room:
        return np.zeros_like(theta)
    noise = z * standard_errors(line.inverse @ sample.terms(box.project(theta + inner * axis)))[j]
    # On a straight line these two steps would be about `noise` and twice that.
    if abs(newton_step(inner)[j]) > noise / 2 and (2 * inner >= room or abs(newton_step(2 * inner)[j]) > noise):
        return np.zeros_like(theta)
    while (outer := min(2 * inner, room)) > inner and abs(newton_step(outer)[j]) <= noise:
        inner = outer
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if abs(newton_step(middle)[j]) <= noise else (inner, middle)
    beyond_interval = math.sqrt(outer**2 - (z * line.std_errors[j]) ** 2)
    return beyond_interval * np.where(axis == 0, newton_step(inner) / inner, axis)
