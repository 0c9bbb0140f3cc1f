"""The drain current of an n-channel device at VDS ≥ 0.

templates/veriloga/channel.va.j2 has the same equations, with the same names in the same order.
Whatever moves a parameter with bias is even in VDS, which keeps the current smooth through zero.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sekv_codegen._model.gradient import plain, with_slope
from sekv_codegen._model.sekv import Real, inversion_charge, thermal_voltage

SMOOTHING = 0.05  # V: |VDS| is rounded over this much
HUMP_OPENING = 0.1  # V of VDS over which the hump's current saturates
SMALLEST_DRIVE = -200.0  # keeps the square of qs from underflowing


class Channel(NamedTuple):
    ids: Real  # A
    leff: Real  # m
    weff: Real  # m
    qs: Real  # normalised inversion charge at the source
    dq: Real  # its fall from source to drain
    r: Real  # how far the device is into saturation, from 0 to 1
    ut: Real  # V, the thermal voltage that normalises them
    teff: Real  # K
    vth: Real  # V
    vov: Real  # V, VGS - vth
    vdsat: Real  # V
    ispec: Real  # A, with mobility, so that ids = ispec·dq·(2·qs - dq + 1) without a hump
    lambda_c: Real
    pull: Real  # 1/V, how fast VDS lowers the drain's normalised voltage: 1/ut in sEKV
    hump: Real  # A, the second subthreshold path in saturation
    vov0: Real  # V, vov without the fall of the threshold with VDS
    half: Real  # V, how far along the channel both are taken: VDS/2 near zero
    lambda0: Real  # lambda_c without its change with bias


def effective_temperature(temp: Real, tc: Real, sharpness: Real) -> Real:
    """Tends to `temp` when warm and to `tc` when cold."""
    if not np.any(plain(tc)):
        return temp
    return temp * np.exp(np.log1p(np.exp(sharpness * np.log(tc / temp))) / sharpness)


def channel(
    local: Mapping[str, Real],
    w: Real,
    l: Real,
    ng: Real,
    temp: Real,
    vgs: Real,
    vds: Real,
    vsb: Real,
) -> Channel:
    p = SimpleNamespace(**local)

    # Size and temperature
    leff = np.maximum(l - p.dl, 0.1 * l)
    weff = np.maximum(w - ng * p.dw, 0.1 * w)
    teff = effective_temperature(temp, p.tc, p.tc_sharp)
    warming = teff / effective_temperature(p.tref, p.tc, p.tc_sharp)
    ut0 = thermal_voltage(teff)
    ispec0 = p.ispec_sq * warming * warming * weff / leff
    lambda0 = (p.lambda_c + p.lsat / leff) * warming

    # Voltages that are even in VDS
    vdx = np.sqrt(vds * vds + SMOOTHING**2) - SMOOTHING
    rounded = np.sqrt(vds * vds + 4 * ut0 * ut0)
    half = 0.5 * (vds - rounded) + ut0
    vbx = vsb + half
    vroot = np.sqrt(vdx + 0.1) - 0.1**0.5
    ub = vbx / np.sqrt(1 + 0.25 * vbx * vbx)
    if p.body == 2:
        # A forward back gate draws the channel to the back of the film, where it couples better.
        back = ramp(-vbx - p.vback, 0.5) - ramp(-p.vback, 0.5)
        vt_body = p.kb * vbx + p.kb2 * back
        ub2 = ub
        ub = 0.2 * ub - back / np.sqrt(1 + 0.25 * back * back)
    elif p.body == 1:
        ub2 = ub * ub
        vt_body = p.kb * 2 * vbx / (1 + np.sqrt(ramp(1 + vbx / p.phi, 0.2))) + p.kb2 * ub2
    else:
        ub2 = ub * ub
        vt_body = (p.n - 1) * vbx

    # Threshold and gate drive
    vth = p.vt0 + vt_body
    vov0 = vgs - half - vth
    vth = vth - (p.sigma_d * vdx + p.sigma_s * vroot) * factor(p.sigma_b * ub + p.sigma_b2 * ub2)
    if _is_on(p.kink):
        vth = vth - p.kink * _cold(temp, p.tfade) * 0.5 * (1 + np.tanh((vdx - p.vkink) / p.wkink))
    if _is_on(p.barrier):
        x = vds / p.barrier_vd
        vth = vth + p.barrier_vt * _cold(temp, p.tfade) / (1 + x * x)
    vov = vgs - half - vth
    swing = factor(p.nb * ub + p.nb2 * ub2 + p.nd * vdx)
    if _is_on(p.ihump):
        swing = swing * (1 + p.tunnel * _cold(temp, p.tfade) * vdx)
    ut = ut0 * swing
    drive = ramp(vov, p.onset * p.n * ut)
    midway = p.vweak + p.n * ut
    weak = midway / (drive + midway)
    strong = drive / (1 + drive)

    # Charge at the two ends
    inverted = (4 * p.sat_mid * weak + p.sat_b * ub) * (1 - weak)
    sat = factor(p.sat_weak * weak + inverted + p.sat_strong * strong)
    pull = sat / ut
    if _is_on(p.barrier):
        height = p.barrier * _cold(temp, p.tfade) * factor(p.barrier_g * drive + p.barrier_b * ub)
        pull = pull / (1 + height * p.vbarrier / np.sqrt(p.vbarrier * p.vbarrier + vds * vds))
    # Near zero, symmetry makes the two ends share a change of pull. Saturation leaves it out.
    shared = (pull - 1 / ut) * 0.5 * vds * (1 - vds / rounded)
    v_source = np.maximum((vov / p.n + half) / ut + shared, SMALLEST_DRIVE)
    qs = _charge(v_source)
    r = 1 - _charge(v_source - pull * vds) / qs

    # Velocity saturation: the fall of the charge stops at the share rs of qs
    lambda_c = lambda0 * swing * factor(p.lsat_g * drive + p.lsat_b * ub)
    lambda2 = 2 + lambda_c
    spread = np.sqrt(lambda2 * lambda2 + 4 * lambda_c * lambda_c * (qs * qs + qs))
    rs = 1 - 2 * lambda_c * (qs + 1) / (lambda2 + spread)
    r2, rs2 = r * r, rs * rs
    soft = p.knee * rs2
    bend = (1 / (rs2 * rs2) - 1) * r2 * (soft + r2) / (1 + soft)
    dq = qs * r / np.sqrt(np.sqrt(1 + bend))
    qsum = 2 * qs - dq

    # Mobility and series resistance, on the mean charge as a voltage
    mean = qsum * p.n * ut
    scattering = p.coulomb * factor(p.coulomb_b * ub) * p.vcoulomb / (p.vcoulomb + mean)
    loss = 1 + (p.theta1 + p.theta2 * mean) * mean + scattering
    gain = factor(
        p.mu_b * ub + p.mu_b2 * ub2 + weak * (p.mu_weak + p.mu_weakb * ub + p.mu_weakd * vroot)
    )
    ispec = ispec0 * swing * swing * gain
    ispec = ispec / (loss + 0.5 * p.rsw / weff * ispec * qsum / ut)

    # Channel-length modulation
    vdsat = (2 * qs * rs + 4) / pull
    x = vds / vdsat
    x = x * x
    beyond = vds * (1 - 1 / np.sqrt(np.sqrt(1 + x * x)))
    ispec = ispec / sat * (1 + p.clm * factor(p.clm_g * strong) * np.log1p(10 * beyond))
    ids = ispec * dq * (qsum + 1)

    hump = 0.0
    if _is_on(p.ihump):
        v_hump = (vov + p.vhump + p.hump_d * vdx + p.hump_b * ub) / (p.shump * (1 + p.hump_s * vdx))
        hump = (
            p.ihump
            * _cold(temp, p.tfade)
            * weff
            / leff
            * _charge(np.maximum(v_hump, SMALLEST_DRIVE))
        )
        ids = ids + hump * vds / np.sqrt(vds * vds + HUMP_OPENING**2)

    # Far outside the data the current may fall with bias. A clamp there leaves a current source
    # no false operating point.
    if _is_on(plain(vds) > p.vclamp):
        ids = ids + 0.01 * weff / leff * np.maximum(vds - p.vclamp, 0)

    return Channel(
        ids,
        leff,
        weff,
        qs,
        dq,
        r,
        ut,
        teff,
        vth,
        vov,
        vdsat,
        ispec,
        lambda_c,
        pull,
        hump,
        vov0,
        half,
        lambda0,
    )


def factor(x: Real) -> Real:
    """1 + x near zero, and always positive."""
    # exp(asinh x) = x + sqrt(1 + x²)
    root = np.sqrt(1 + plain(x) ** 2)
    y = plain(x) + root
    return with_slope(x, y, lambda: y / root)


def ramp(x: Real, width: Real) -> Real:
    """max(x, 0), rounded over `width`."""
    return 0.5 * (x + np.sqrt(x * x + width * width))


def _cold(temp: Real, tfade: Real) -> Real:
    ratio = temp * temp / (tfade * tfade)
    return 1 / (1 + ratio * ratio)


def _charge(v: Real) -> Real:
    q = inversion_charge(plain(v))
    return with_slope(v, q, lambda: q / (1 + 2 * q))


def _is_on(amplitude: Real) -> bool:
    return bool(np.any(plain(amplitude)))
