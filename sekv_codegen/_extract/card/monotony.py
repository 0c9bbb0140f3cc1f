"""Where a card's current falls with VGS or VDS, so that the fit can forbid it."""

import numpy as np
import pandas as pd

from sekv_codegen._extract.card.readings import CONDITION
from sekv_codegen._model.channel import channel
from sekv_codegen._model.gradient import value_and_gradient
from sekv_codegen._model.parameters import Card
from sekv_codegen._model.scaling import local_values
from sekv_codegen._model.sekv import Real

_MARGINS = {"vgs": 0.02, "vds": 0.003}  # 1/V: the least slope of ln ID that the fit aims at
_STEP = 1e-3  # V
_NEGLIGIBLE = 1e-17  # A per square
_PAIRS_A_CONDITION = 12


def falling_pairs(card: Card, readings: pd.DataFrame) -> pd.DataFrame:
    """Pairs of rows, the lower voltage first, around the worst falls. Empty if there are none.

    It looks at the measured sizes and temperatures, at the corners of their range and between.
    """
    conditions = _conditions(readings)
    locals_ = local_values(
        card, conditions["w"] / conditions["ng"], conditions["l"], conditions["temp"]
    )
    by_condition = pd.DataFrame(locals_ | dict(conditions)).to_dict("records")
    gate_low, gate_high = readings["vgs"].min(), readings["vgs"].max()
    drains = readings["vds"].max() * np.linspace(0.08, 1.0, 14) ** 2
    bodies = np.unique(np.linspace(readings["vsb"].min(), readings["vsb"].max(), 3))
    pairs = []
    for values in by_condition:
        local = {str(name): value for name, value in values.items()}
        gates = np.r_[
            np.linspace(gate_low, gate_high, 14), local["vt0"] + np.linspace(-0.2, 0.3, 12)
        ]
        axes = np.meshgrid(np.clip(gates, gate_low, gate_high), drains, bodies)
        grid = dict(zip(("vgs", "vds", "vsb"), (axis.ravel() for axis in axes), strict=True))

        def current(
            v: dict[str, Real], p: dict[str, Real] = local, vsb: Real = grid["vsb"]
        ) -> Real:
            return channel(p, p["w"], p["l"], p["ng"], p["temp"], v["vgs"], v["vds"], vsb).ids

        ids, slopes = value_and_gradient(current, {name: grid[name] for name in _MARGINS})
        counts = ids > _NEGLIGIBLE * local["w"] / local["l"]
        for name, margin in _MARGINS.items():
            slope = np.where(counts, slopes[name] / ids, np.inf)
            if slope.min() < -1e-9:
                low = np.flatnonzero(slope < margin)
                low = low[np.argsort(slope[low], kind="stable")]
                worst = np.repeat(low[:: -(-len(low) // _PAIRS_A_CONDITION)], 2)
                pair = {axis: grid[axis][worst] for axis in grid}
                pair[name] = pair[name] + _STEP * (np.arange(len(worst)) % 2)
                where = {key: local[key] for key in CONDITION}
                limits = {"margin": margin * _STEP, "gain": _MARGINS["vds"] / margin / _STEP}
                pairs.append(pd.DataFrame(pair | where | limits))
    return pd.concat(pairs, ignore_index=True) if pairs else pd.DataFrame()


def _conditions(readings: pd.DataFrame) -> dict[str, Real]:
    measured = readings[CONDITION].drop_duplicates()
    finger = measured["w"] / measured["ng"]
    w, l, temp = (
        np.unique(
            [x.min(), np.sqrt(x.min() * x.max()) if x.max() > 1.5 * x.min() else x.min(), x.max()]
        )
        for x in (finger, measured["l"], measured["temp"])
    )
    if temp[-1] > 1.5 * temp[0]:
        temp = np.linspace(temp[0], temp[-1], 5)
    box = pd.MultiIndex.from_product([w, l, [1.0], temp], names=CONDITION).to_frame(index=False)
    table = pd.concat([measured, box]).drop_duplicates()
    return {name: table[name].to_numpy(float) for name in CONDITION}
