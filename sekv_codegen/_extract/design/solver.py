"""Bounded least squares for a handful of parameters with an analytic Jacobian.

A curve has some tens of points, so a general optimiser spends its time on its own overhead: one
call of lmfit or SciPy's bounded solver costs more than a whole extraction does with this one.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from sekv_codegen._model.sekv import Array

# Parameters -> residuals, and their derivatives with one row for each parameter.
Residuals: TypeAlias = Callable[[Array], tuple[Array, Array]]

_MOST_STEPS = 60


def minimise(
    residuals: Residuals,
    start: Sequence[float],
    lower: Sequence[float],
    upper: Sequence[float],
    tolerance: float = 1e-7,
) -> Array:
    """Levenberg-Marquardt steps, until one would lower the cost by less than `tolerance` of it."""
    low, high = np.array(lower), np.array(upper)
    x: Array = np.minimum(np.maximum(start, low), high)
    error, jacobian = residuals(x)
    cost, damping = error @ error, 1e-7
    identity = np.eye(x.size)
    for _ in range(_MOST_STEPS):
        descent = -(jacobian @ error)
        curvature = jacobian @ jacobian.T
        curvature += identity * (damping * curvature + 1e-300)
        step = np.linalg.solve(curvature, descent)
        # A parameter that is pushed against its bound sits this step out.
        at_low, at_high = x <= low, x >= high
        if (at_low | at_high).any():
            free = ~((at_low & (descent <= 0)) | (at_high & (descent >= 0)))
            step = _step_of(free, curvature, descent)
            blocked = (at_low & (step < 0)) | (at_high & (step > 0))
            if blocked.any():
                step = _step_of(free & ~blocked, curvature, descent)
        if not step @ descent > tolerance * cost + 1e-24:
            break
        trial = np.minimum(np.maximum(x + step, low), high)
        new_error, new_jacobian = residuals(trial)
        if not new_error @ new_error < cost:  # stop at the first bound instead of sliding along it
            moving = step != 0
            trial = x + step * min(0.5, ((trial - x)[moving] / step[moving]).min() or 0.5)
            trial = np.minimum(np.maximum(trial, low), high)
            new_error, new_jacobian = residuals(trial)
        if new_error @ new_error < cost:
            x, error, jacobian = trial, new_error, new_jacobian
            cost, damping = error @ error, damping / 10
        else:
            damping = max(damping * 30, 1e-4)
    return x


def standard_errors(error: Array, jacobian: Array) -> Array:
    """Of each parameter, for independent residuals; NaN if the data do not fix them."""
    count, points = jacobian.shape
    try:
        variance = np.diag(np.linalg.inv(jacobian @ jacobian.T)) * (error @ error)
    except np.linalg.LinAlgError:
        return np.full(count, np.nan)
    if points <= count or (variance < 0).any():
        return np.full(count, np.nan)
    return np.sqrt(variance / (points - count))


def _step_of(free: Array, curvature: Array, descent: Array) -> Array:
    reduced = curvature * free * free[:, None] + np.diag(1.0 - free)
    return np.linalg.solve(reduced, descent * free)
