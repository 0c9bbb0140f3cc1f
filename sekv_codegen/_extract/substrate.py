"""Whether the fourth terminal is a body or a back gate."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from sekv_codegen._extract.card.engine import Outcome
from sekv_codegen._extract.findings import Findings
from sekv_codegen._extract.rf.heating import fit_current
from sekv_codegen._extract.rf.two_ports import TwoPort
from sekv_codegen._model.device import Bias, isothermal_point
from sekv_codegen._settings import FitSettings

_FORWARD_LIMIT = 0.75  # V: a bulk junction would conduct beyond this forward bias
_LEAST_SPAN = 1.0  # V of VSB, over which a square root loses a third of its slope
_STRAIGHT = 0.92  # the threshold's slope at the largest VSB over that at the smallest
_NAMES = {"bulk": "bulk, with a body", "fdsoi": "FDSOI, with a back gate"}


def fit_on_substrate(
    readings: pd.DataFrame, ports: Sequence[TwoPort], settings: FitSettings
) -> tuple[Outcome, Findings, FitSettings]:
    """The I-V fit, and `settings` with the substrate decided."""

    def fit(substrate: Literal["bulk", "fdsoi"], why: str) -> tuple[Outcome, Findings, FitSettings]:
        decided = settings.model_copy(update={"substrate": substrate})
        outcome, found = fit_current(readings, ports, decided)
        found.notes.insert(0, f"{_NAMES[substrate]}: {why}")
        return outcome, found, decided

    vsb = readings.loc[~readings["is_bound"], "vsb"]
    if settings.substrate != "auto":
        result = fit(settings.substrate, "as asked")
        if settings.substrate == "bulk" and vsb.min() < -_FORWARD_LIMIT:
            result[1].warnings.append(
                f"a bulk junction would conduct at {-vsb.min():g} V forward; is it a back gate?"
            )
        return result
    if vsb.min() < -_FORWARD_LIMIT:
        return fit(
            "fdsoi", f"the data has {-vsb.min():g} V forward, where a junction would conduct"
        )
    result = fit("bulk", "nothing in the data shows a back gate; --substrate fdsoi says otherwise")
    if "kb2" in result[0].search.free and np.ptp(vsb) >= _LEAST_SPAN:
        card = result[1].card
        longest = readings.nlargest(1, "l").iloc[0]
        at = np.array([vsb.min(), vsb.min() + 0.1, vsb.max() - 0.1, vsb.max()])
        bias = Bias(longest["w"], longest["l"], card["tref"], 0.0, 0.0, 0.0, -at, longest["ng"])
        first, _, last = np.diff(isothermal_point("nmos", card, bias, card["tref"])[0].vth)
        if last > _STRAIGHT * first:
            why = "the threshold is a straight line in VSB; --substrate bulk says otherwise"
            return fit("fdsoi", why)
    return result
