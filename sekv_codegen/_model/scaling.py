"""How a card's parameters follow size and temperature.

A parameter's local value is its base value plus a sum of coefficients times the terms below; a
positive parameter is multiplied by the exponential of that sum instead. Every term is zero at
llong, wwide and tref, and levels off outside the range behind the laws.
"""

import numpy as np

from sekv_codegen._model.parameters import BASE, COEFFICIENTS, DEFAULTS, Card
from sekv_codegen._model.sekv import Real

_HOTTEST = 600.0  # K: the laws stop here, so that a thermal Newton step stays finite


def terms(card: Card, w_finger: Real, l: Real, temp: Real) -> dict[str, Real]:
    p = DEFAULTS | dict(card)
    sl, sl0 = (_smallness(x, p["lshort"], p["llong"]) for x in (l, p["llong"]))
    sw, sw0 = (_smallness(x, p["wnarrow"], p["wwide"]) for x in (w_finger, p["wwide"]))
    tm, tm0 = (np.hypot(np.minimum(t, _HOTTEST), p["tlevel"]) for t in (temp, p["tref"]))
    tau = (tm - tm0) / 300
    lh, wh = np.cbrt(sl) - np.cbrt(sl0), np.sqrt(sw) - np.sqrt(sw0)
    return {
        "l": sl - sl0,
        "lh": lh,
        "l2": sl**2 - sl0**2,
        "w": sw - sw0,
        "wh": wh,
        "w2": sw**2 - sw0**2,
        "lw": (sl - sl0) * (sw - sw0),
        "lwh": lh * wh,
        "t": tau,
        "t2": tau**2 / (1 + (tau * 150 / p["tspan"]) ** 2),
        "tlog": 0.5 * np.log(tm / tm0),
        "lt": (sl - sl0) * tau,
    }


def local_values(card: Card, w_finger: Real, l: Real, temp: Real) -> dict[str, Real]:
    """Every base parameter of `card`, for a finger of this size at this temperature."""
    term = terms(card, w_finger, l, temp)
    values: dict[str, Real] = {}
    for name, parameter in BASE.items():
        values[name] = card.get(name, parameter.default)
        shares = [card[c.name] * term[c.term] for c in COEFFICIENTS[name] if card.get(c.name)]
        if shares and parameter.positive:
            values[name] = values[name] * np.exp(sum(shares))
        elif shares:
            values[name] = values[name] + sum(shares)
    return values


def _smallness(size: Real, smallest: float, largest: float) -> Real:
    """About smallest/size, held softly between smallest/(3·largest) and 1/0.6."""
    return (1 / ((size / smallest) ** 4 + 0.6**4) + (smallest / (3 * largest)) ** 4) ** 0.25
