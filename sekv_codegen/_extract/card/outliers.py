"""Readings, curves and measured devices that the fit should follow less, or not at all."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from sekv_codegen._extract.card.readings import model_current
from sekv_codegen._model.parameters import Card

_FEWEST = 4  # structures or curves: among fewer, nobody can say which is the odd one
_OUTLYING = 0.4  # median error in ln ID
_TIMES_TYPICAL = 6.0
_QUIET_AREA = 1e-12  # m²: in larger gates, mismatch is small beside the error of the model
_LEAST_TRUST = 0.4
_SPIKE = 0.15  # in ln ID, against the neighbours on the curve
_STRAY_CURVE = 0.25  # median error in ln ID, of a curve of the only size
_TIMES_TYPICAL_CURVE = 15.0


def errors(card: Card, readings: pd.DataFrame) -> "pd.Series[float]":
    """The median size of the error in ln ID, by structure."""
    values = readings[~readings["is_bound"]]
    return _residuals(card, values).abs().groupby(values["structure"]).median()


def outliers(error: "pd.Series[float]") -> dict[str, float]:
    if len(error) < _FEWEST:
        return {}
    far = error[error > max(_OUTLYING, _TIMES_TYPICAL * error.median())]
    return {str(structure): float(size) for structure, size in far.items()}


def reweighted(readings: pd.DataFrame, error: "pd.Series[float]") -> pd.DataFrame:
    """Without the outliers, and with less weight on devices that mismatch has moved or may move."""
    if len(error) < _FEWEST:
        return readings
    kept = readings[~readings["structure"].isin(outliers(error))]
    trust = 1 / (1 + (error / (2 * error.median() + 1e-9)) ** 2)
    weight = kept["structure"].map(trust.clip(lower=_LEAST_TRUST)).fillna(1.0)
    area = kept["w"] * kept["l"]
    weight *= ((area / (area + _QUIET_AREA)) ** 0.5).clip(lower=_LEAST_TRUST)
    return kept.assign(weight=kept["weight"] * weight / weight.mean())


def strays(card: Card, readings: pd.DataFrame) -> "pd.Index[int]":
    """Spikes, and whole curves that contradict the other curves of the only measured device."""
    values = readings[~readings["is_bound"]]
    r, curve = _residuals(card, values), values["curve"]
    smooth = r.groupby(curve).transform(lambda x: median_filter(x.to_numpy(), 5, mode="mirror"))
    # Where the current is steep, the model's own error changes quickly too.
    steepness = (values["log_id"] - r).groupby(curve).diff().abs().bfill().fillna(0.0)
    is_stray = (r - smooth).abs() > _SPIKE + steepness
    is_stray &= r.abs() > smooth.abs()
    by_curve = r.abs().groupby(curve).median()
    if values["structure"].nunique() == 1 and len(by_curve) >= _FEWEST:
        limit = max(_STRAY_CURVE, _TIMES_TYPICAL_CURVE * by_curve.median())
        is_stray |= (curve.map(by_curve) > limit) & ~values["is_faint"]
    return values.index[is_stray]


def _residuals(card: Card, values: pd.DataFrame) -> "pd.Series[float]":
    residuals: pd.Series[float] = values["log_id"] - np.log(model_current(card, values))
    return residuals
