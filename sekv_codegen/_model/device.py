"""A whole transistor: either type, either sign of VDS, from a card and terminal voltages."""

from typing import NamedTuple

import numpy as np

from sekv_codegen._model.channel import Channel, channel
from sekv_codegen._model.networks import steady_rise, thermal_impedance
from sekv_codegen._model.parameters import Card, effects_of
from sekv_codegen._model.scaling import local_values
from sekv_codegen._model.sekv import Real


class Bias(NamedTuple):
    """An instance and its terminal voltages, signed as in SPICE. Arrays broadcast."""

    w: Real  # m, of all fingers together
    l: Real
    temp: Real  # K
    vg: Real
    vd: Real
    vs: Real = 0.0
    vb: Real = 0.0
    ng: Real = 1.0


class Folded(NamedTuple):
    """The same bias for an n-channel device whose source is its lower end."""

    vgs: Real
    vds: Real
    vsb: Real
    sign: Real  # of the current into the drain terminal


def polarity(kind: str) -> int:
    return {"nmos": 1, "pmos": -1}[kind]


def fold(kind: str, bias: Bias) -> Folded:
    pol = polarity(kind)
    vds = pol * (bias.vd - bias.vs)
    source = np.where(vds >= 0, bias.vs, bias.vd)
    sign = np.where(vds >= 0, pol, -pol)
    return Folded(pol * (bias.vg - source), np.abs(vds), pol * (source - bias.vb), sign)


def operating_point(kind: str, card: Card, bias: Bias) -> tuple[Channel, dict[str, Real]]:
    """The state of the channel, and the local parameters that it came from."""
    return isothermal_point(kind, card, bias, channel_temperature(kind, card, bias))


def channel_temperature(kind: str, card: Card, bias: Bias) -> Real:
    """The ambient temperature, plus the rise that the device's own power causes."""
    ambient = card.get("tiso") or bias.temp
    if "self_heating" not in effects_of(card):
        return ambient
    per_ampere = thermal_impedance(card, bias.w, ambient).real * np.abs(bias.vd - bias.vs)
    return ambient + steady_rise(
        lambda rise: per_ampere * isothermal_point(kind, card, bias, ambient + rise)[0].ids
    )


def isothermal_point(
    kind: str, card: Card, bias: Bias, temp: Real
) -> tuple[Channel, dict[str, Real]]:
    """The same as `operating_point`, with the channel held at `temp`."""
    local = local_values(card, bias.w / bias.ng, bias.l, temp)
    return channel(local, bias.w, bias.l, bias.ng, temp, *fold(kind, bias)[:3]), local


def drain_current(kind: str, card: Card, bias: Bias) -> Real:
    return fold(kind, bias).sign * operating_point(kind, card, bias)[0].ids
