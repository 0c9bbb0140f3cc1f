"""Measured devices that the scaling laws should follow less, or not at all."""

import numpy as np
import pandas as pd

from sekv_codegen._model.channel import channel
from sekv_codegen._model.parameters import Card
from sekv_codegen._model.scaling import local_values

_FEWEST = 4  # structures: among fewer, nobody can say which is the odd one
_OUTLYING = 0.4  # median error in ln ID
_TIMES_TYPICAL = 6.0
_QUIET_AREA = 1e-12  # m²: in larger gates, mismatch is small beside the error of the model
_LEAST_TRUST = 0.15


def errors(card: Card, readings: pd.DataFrame) -> "pd.Series[float]":
    """The median size of the error in ln ID, by structure."""
    values = readings[~readings["is_bound"]]
    w, l, ng, temp, vgs, vds, vsb = (
        values[name].to_numpy(float) for name in ("w", "l", "ng", "temp", "vgs", "vds", "vsb")
    )
    ids = channel(local_values(card, w / ng, l, temp), w, l, ng, temp, vgs, vds, vsb).ids
    return (values["log_id"] - np.log(ids)).abs().groupby(values["structure"]).median()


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
    trust = 1 / (1 + (error / (2 * error.median())) ** 2)
    weight = kept["structure"].map(trust.clip(lower=_LEAST_TRUST)).fillna(1.0)
    area = kept["w"] * kept["l"]
    weight *= np.sqrt(area / (area + _QUIET_AREA)).clip(lower=_LEAST_TRUST)
    return kept.assign(weight=kept["weight"] * weight / weight.mean())
