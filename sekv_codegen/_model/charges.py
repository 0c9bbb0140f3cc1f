"""Terminal charges and capacitances.

templates/veriloga/charges.va.j2 has the same equations, with the same names in the same order.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sekv_codegen._model.channel import Channel, ramp
from sekv_codegen._model.device import Bias, fold, operating_point, polarity
from sekv_codegen._model.parameters import Card
from sekv_codegen._model.sekv import Real, thermal_voltage

TERMINALS = "dgsb"
STEP = 1e-5  # V, of a central difference: well under UT at the effective temperature


class Junctions(NamedTuple):
    """Areas and perimeters. One that is zero or NaN follows from W and the fingers."""

    ad: Real = 0.0
    as_: Real = 0.0
    pd: Real = 0.0
    ps: Real = 0.0


FROM_WIDTH = Junctions()


def charges(
    kind: str,
    local: Mapping[str, Real],
    bias: Bias,
    state: Channel,
    junctions: Junctions = FROM_WIDTH,
) -> dict[str, Real]:
    """The charge on each of TERMINALS, in coulombs."""
    p, pol = SimpleNamespace(**local), polarity(kind)
    w, l, ng = bias.w, bias.l, bias.ng
    vgs, vds, vsb, sign = fold(kind, bias)

    # Inversion charge at the two ends, as a voltage. The ratio of squares follows sEKV's
    # charge with no exponential, and leaves out the terms that only shape the current.
    kbody = np.maximum(p.n - 1, 0) if p.body == 0 else p.kb
    ut0 = thermal_voltage(state.teff)
    nut = p.n * ut0 * p.qwidth
    x = state.vov0 - p.dvtq + (1 + kbody) * state.half + 2.29 * nut
    q_source = ramp(x, 2.09 * nut)
    q_source = q_source * q_source / (q_source + 5.68 * nut)
    x = ramp(x - (1 + kbody) * vds, 2.09 * nut)
    fall = q_source - x * x / (x + 5.68 * nut)
    x = p.vsatq * state.lambda0 / (2 * p.n * ut0) * fall
    fall = fall / np.sqrt(1 + x * x)

    # Its mean, split between the ends after Ward and Dutton
    share = fall / (2 * q_source - fall + 2 * nut)
    q_channel = q_source - 0.5 * fall + fall * share / 6
    q_high = 0.5 * q_channel - fall / 12 * (1 - 0.2 * share * share)
    q_low = q_channel - q_high

    # The body answers the part of the gate voltage that the channel does not screen.
    kdep = kbody + p.cdep
    # The back gate's strongest coupling: with less, Cgb would be negative in inversion.
    if p.body == 2:
        kdep = kdep + np.maximum(-p.kb2, 0)
    band = vgs + vsb - q_channel
    depleted = band if p.body == 2 else ramp(band - p.vfb, p.vacc)
    if p.body == 1:
        gamma = 2 * kdep * np.sqrt(np.maximum(p.vt0 - p.vfb, 0.3) / (1 + 2 * kdep))
        q_body = gamma * np.sqrt(depleted + 0.25 * gamma * gamma)
    else:
        q_body = kdep / (1 + kdep) * depleted
    q_body = q_body + p.cacc * (band - depleted)

    # Junctions: neighbouring fingers share a strip, and the outer ones are sources
    def junction(v: Real, strips: Real, area: Real, perimeter: Real) -> Real:
        cj = p.cj * np.where(area > 0, area, strips * w / ng * p.ldiff)
        cj = cj + p.cjsw * np.where(perimeter > 0, perimeter, strips * 2 * (w / ng + p.ldiff))
        if p.body == 2:
            return cj * v
        root = np.sqrt(ramp(1 + pol / p.pb * v, 0.2))
        return cj * v * (p.cjflat + 2 * (1 - p.cjflat) / (1 + root))

    strips_d = np.floor((ng + 1) / 2)
    qjd = junction(bias.vd - bias.vb, strips_d, junctions.ad, junctions.pd)
    qjs = junction(bias.vs - bias.vb, ng + 1 - strips_d, junctions.as_, junctions.ps)

    # Overlap: a gate that is off depletes the extension under it
    wc = np.maximum(w - ng * p.dwc, 0.1 * w)
    qod, qos = (
        wc * p.cov * (v + pol * p.covdep * ramp(-pol * v - p.vcov, p.vcov))
        for v in (bias.vg - bias.vd, bias.vg - bias.vs)
    )

    is_forward = sign == pol
    c0 = p.cox * wc * np.maximum(l - p.dlc, 0.1 * l)
    qg = pol * c0 * (q_channel + q_body) + qod + qos
    qd_total = -pol * c0 * np.where(is_forward, q_high, q_low) - qod + qjd
    qs_total = -pol * c0 * np.where(is_forward, q_low, q_high) - qos + qjs
    return {"d": qd_total, "g": qg, "s": qs_total, "b": -(qg + qd_total + qs_total)}


def stepped(bias: Bias, drive: Mapping[str, Real]) -> Bias:
    """`bias` with a new first axis: the terminals that `drive` marks go down, then up, by STEP."""
    shape = np.broadcast_shapes(*map(np.shape, bias))
    step = np.reshape([-STEP, STEP], (2, *(1,) * len(shape))) + np.zeros(shape)
    moved = {f"v{pin}": getattr(bias, f"v{pin}") + step * on for pin, on in drive.items()}
    return bias._replace(**moved)


def slope(pair: Real) -> Real:
    """The derivative of a quantity that was computed at a `stepped` bias."""
    return (pair[1] - pair[0]) / (2 * STEP)


def capacitance(
    kind: str, card: Card, bias: Bias, sense: str, drive: str, junctions: Junctions = FROM_WIDTH
) -> Real:
    """dQ/dV with its sign, where each of `sense` and `drive` is one terminal or several."""
    pair = stepped(bias, dict.fromkeys(drive, 1.0))
    state, local = operating_point(kind, card, pair)
    charge = charges(kind, local, pair, state, junctions)
    return slope(sum(charge[pin] for pin in sense))
