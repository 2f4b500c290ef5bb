"""Fits |(reading - bias) * scale| to the modelled field strength, which needs no attitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from tools.calibration.telemetry import Array

OUTLIER_SIGMAS = 5.0
# The next three are fractions of the field's strength.
MAX_SCATTER = 0.15  # above it the readings are not of this field
MAX_SIGMA = 0.05  # of a bias or a scale
MAX_HIDDEN_CHANGE = 0.3  # of a bias or a scale, that moves the errors by no more than their scatter

_SIGMA_PER_MEDIAN = 1.4826  # for a normal distribution
_LEAST_SCATTER = 3e-4  # about 10 nT: no field model is better
_ROWS_FOR_FIRST_GUESS = 2000
_PARAMETERS = ("x bias", "y bias", "z bias", "x scale", "y scale", "z scale")


class UndeterminedError(ValueError):
    """The data do not settle the bias and scale."""


@dataclass(frozen=True)
class Fit:
    bias_nT: Array
    scale: Array
    bias_sigma_nT: Array
    scale_sigma: Array
    error_before_nT: Array
    error_after_nT: Array
    is_outlier: NDArray[np.bool_]


def fit_magnetometer(field_nT: Array, model_nT: Array) -> Fit:
    """Rows are in time order. Raises UndeterminedError, with the cause, rather than return a poor answer."""
    unit_nT = float(np.median(model_nT))
    readings, model = field_nT / unit_nT, model_nT / unit_nT
    state = _first_guess(readings, model)
    state = _refine(state, readings, model, "cauchy")
    errors = _errors(state, readings, model)
    scatter = _scatter(errors)
    is_outlier = np.abs(errors) > OUTLIER_SIGMAS * scatter
    state = _refine(state, readings[~is_outlier], model[~is_outlier], "cauchy")
    errors = _errors(state, readings, model)
    sigma = _checked_sigma(state, readings[~is_outlier], model[~is_outlier])
    return Fit(
        bias_nT=state[:3] * unit_nT,
        scale=np.abs(state[3:]),  # a magnitude cannot show a reversed axis
        bias_sigma_nT=sigma[:3] * unit_nT,
        scale_sigma=sigma[3:],
        error_before_nT=np.linalg.norm(field_nT, axis=1) - model_nT,
        error_after_nT=errors * unit_nT,
        is_outlier=is_outlier,
    )


def _errors(state: Array, readings: Array, model: Array) -> Array:
    return np.asarray(np.linalg.norm((readings - state[:3]) * state[3:], axis=1) - model)


def _jacobian(state: Array, readings: Array) -> Array:
    centred = readings - state[:3]
    corrected = centred * state[3:]
    direction = corrected / np.maximum(np.linalg.norm(corrected, axis=1, keepdims=True), 1e-12)
    return np.hstack([-direction * state[3:], direction * centred])


def _scatter(errors: Array) -> float:
    return max(_SIGMA_PER_MEDIAN * float(np.median(np.abs(errors))), _LEAST_SCATTER)


def _distances(state: Array, readings: Array, model: Array) -> Array:
    """How far each reading is from having the right strength, in the sensor's own units.

    The noise is in those units. Plain errors would favour a small scale, which shrinks the noise, and where
    the strength hardly varies a scale near 0 with a huge bias would beat the truth.
    """
    corrected = (readings - state[:3]) * state[3:]
    strength = np.linalg.norm(corrected, axis=1)
    return np.asarray((strength - model) * strength / (np.linalg.norm(corrected * state[3:], axis=1) + 1e-30))


def _refine(state: Array, readings: Array, model: Array, loss: str) -> Array:
    knee = 2 * _scatter(_distances(state, readings, model))
    return np.asarray(
        least_squares(_distances, state, loss=loss, f_scale=knee, args=(readings, model), max_nfev=50).x
    )


def _first_guess(readings: Array, model: Array) -> Array:
    """The better of two starts: no bias, and the middle of the cloud for a bias larger than the field."""
    step = max(1, len(model) // _ROWS_FOR_FIRST_GUESS)
    readings, model = readings[::step], model[::step]
    guesses = []
    for bias in (np.zeros(3), np.percentile(readings, [5, 95], axis=0).mean(axis=0)):
        radius = max(float(np.median(np.linalg.norm(readings - bias, axis=1))), 1e-6)
        state = _refine(np.append(bias, np.full(3, 1 / radius)), readings, model, "soft_l1")
        guesses.append(_refine(state, readings, model, "cauchy"))
    return min(guesses, key=lambda state: _scatter(_distances(state, readings, model)))


def _checked_sigma(state: Array, readings: Array, model: Array) -> Array:
    errors = _errors(state, readings, model)
    scatter = _scatter(errors)
    scale = np.maximum(np.abs(state[3:]), 1e-12)
    per_fraction = np.append(1 / scale, scale)
    jacobian = _jacobian(state, readings) * per_fraction
    strengths, directions = np.linalg.eigh(jacobian.T @ jacobian / len(errors))
    # Noise alone spreads the readings a little, and with enough rows that would pass for information.
    # So the first test does not count the rows.
    hidden_change = scatter * np.sqrt(directions**2 @ (1 / np.maximum(strengths, 1e-16)))
    sigma = hidden_change / np.sqrt(_independent_rows(errors))
    if scatter > MAX_SCATTER:
        raise UndeterminedError(
            f"even at best the readings are {scatter:.0%} off the modelled field; "
            "check that the TLE is this satellite's, the times are UTC, the coils were off (--coils), "
            "and the bias did not change on the way, as it can when a panel deploys"
        )
    # An axis that saw only noise can be stretched until the noise looks like signal.
    stretch = np.tile(np.maximum(scale / np.median(scale), 1), 2)
    loose = (hidden_change * stretch > MAX_HIDDEN_CHANGE) | (sigma > MAX_SIGMA)
    if loose.any():
        names = ", ".join(name for name, is_loose in zip(_PARAMETERS, loose, strict=True) if is_loose)
        raise UndeterminedError(
            f"the field does not turn through enough directions in the sensor to settle the {names}; "
            "use a longer span or a tumble, and check that the TLE and the times are right"
        )
    return np.asarray(sigma * per_fraction)


def _independent_rows(errors: Array) -> float:
    """Neighbouring rows share their errors, so they count for less than one each."""
    correlation = max(0.0, float(errors[1:] @ errors[:-1]) / max(float(errors @ errors), 1e-30))
    return max(1.0, len(errors) * (1 - correlation) / (1 + correlation))
