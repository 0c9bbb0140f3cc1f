"""Checking what the user asks to have swept. Each value may be a number or text such as 130n."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from sekv_codegen._errors import InputError
from sekv_codegen._quantities import parse_quantity, parse_temperature
from sekv_codegen._simulate.characterize.device import AREAS
from sekv_codegen._simulate.characterize.sweeps import Bench, Biases

Value: TypeAlias = str | float
Values: TypeAlias = Value | Iterable[Value]
Pairs: TypeAlias = str | Iterable[str | tuple[Value, Value]]

KINDS = ("iv", "noise", "cv")
_SIGNS = {"n": 1, "nmos": 1, "p": -1, "pmos": -1}
_LENGTHS = (1e-9, 0.1)  # m
_SUPPLIES = (0.2, 50.0)  # V
_MOST_BENCHES = 500
_MOST_BIASES = 25
# These would make the rows' own w, l, temp or areas untrue.
_NOT_PARAMETERS = {"w", "l", "m", "mult", "temp", "dtemp", "dta", "trise", *AREAS}


def read_benches(sizes: Pairs, temps: Values) -> list[Bench]:
    pairs = _pairs(sizes, "--size", "W/L, like 10u/130n")
    geometries = dict.fromkeys((_length(w), _length(l)) for w, l in pairs)
    kelvins = dict.fromkeys(parse_temperature(t, what="--temp") for t in _items(temps))
    if not 0 < len(geometries) * len(kelvins) <= _MOST_BENCHES:
        raise InputError(
            f"{len(geometries)} sizes (--size) at {len(kelvins)} temperatures (--temp): "
            f"give at least one of each, and at most {_MOST_BENCHES} combinations"
        )
    return [Bench(w, l, kelvin) for w, l in geometries for kelvin in kelvins]


def read_biases(kind: str, vdd: Value, vb: Values | None, noise_biases: Pairs | None) -> Biases:
    sign = _SIGNS.get(str(kind).lower())
    if sign is None:
        raise InputError(f"--type: {kind!r} is unknown; give n or p")
    supply = abs(parse_quantity(vdd, "V", what="--vdd"))
    if not _SUPPLIES[0] <= supply <= _SUPPLIES[1]:
        raise InputError(f"--vdd: give a supply from {_SUPPLIES[0]:g} V to {_SUPPLIES[1]:g} V")
    default_vb = [0.0, -sign * supply / 2, -sign * supply]
    bodies = [_voltage(v, "--vb") for v in _items(default_vb if vb is None else vb)]
    noise = [
        (_voltage(vg, "--noise-bias"), _voltage(vd, "--noise-bias"))
        for vg, vd in _pairs(noise_biases or (), "--noise-bias", "VG/VD, like 0.4/0.6")
    ]
    if any(sign * vd < 0 for _, vd in noise):
        side = "positive for an nMOS" if sign > 0 else "negative for a pMOS"
        raise InputError(f"--noise-bias: voltages are signed as in SPICE, so VD is {side}")
    if not bodies or max(len(bodies), len(noise)) > _MOST_BIASES:
        raise InputError(f"--vb and --noise-bias take 1 to {_MOST_BIASES} biases each")
    return Biases(sign, supply, list(dict.fromkeys(bodies)), list(dict.fromkeys(noise)))


def read_parameters(given: Mapping[str, Value]) -> dict[str, float]:
    parameters = {}
    for name, value in given.items():
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise InputError(f"--param: {name!r} is not a parameter's name; write it like ng=4")
        if name.lower() in _NOT_PARAMETERS:
            raise InputError(
                f"--param: leave {name} out; the data is for one device, "
                "whose size and temperature come from --size and --temp"
            )
        parameters[name.lower()] = parse_quantity(value, what=f"--param {name}")
    return parameters


def read_kinds(sweeps: str | Iterable[str]) -> list[str]:
    asked = {str(kind).lower() for kind in _items(sweeps)}
    if not asked or not asked <= set(KINDS):
        raise InputError(f"--sweep: choose from {', '.join(KINDS)}")
    return [kind for kind in KINDS if kind in asked]


def read_scale(scale: Value | None) -> float | None:
    if scale is None:
        return None
    unit = parse_quantity(scale, "m", what="--scale")
    if not _LENGTHS[0] <= unit <= 1:
        raise InputError("--scale: give what w=1 means: 1u for micrometres, 1 for metres")
    return unit


def _items(values: Values) -> list[Value]:
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [part.strip() for value in listed for part in str(value).split(",") if part.strip()]


def _pairs(given: Pairs, option: str, form: str) -> list[tuple[Value, ...]]:
    pairs: list[tuple[Value, ...]] = []
    for item in [given] if isinstance(given, str) else given:
        if isinstance(item, str) or not isinstance(item, Iterable):
            pairs += [tuple(re.split("[/x×]", str(text))) for text in _items(item)]
        else:
            pairs.append(tuple(item))
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{option}: cannot read {'/'.join(map(str, pair))!r}; write {form}")
    return pairs


def _length(value: Value) -> float:
    metres = parse_quantity(value, "m", what="--size")
    if not _LENGTHS[0] <= metres < _LENGTHS[1]:
        raise InputError(
            f"--size: {value} is {metres:g} m; a bare number is metres, whatever the library's "
            "own unit, so write it like 10u/130n"
        )
    return metres


def _voltage(value: Value, option: str) -> float:
    volts = parse_quantity(value, "V", what=option) + 0.0
    if abs(volts) > _SUPPLIES[1]:
        raise InputError(f"{option}: {value} is past {_SUPPLIES[1]:g} V; write millivolts as 600m")
    return volts
