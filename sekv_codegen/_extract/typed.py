"""A card from typed-in values, such as a row of a paper's table."""

from collections.abc import Mapping

from sekv_codegen._data.conditions import parse_condition
from sekv_codegen._errors import InputError
from sekv_codegen._extract.card.strategy import ASSUMED_TEMPERATURE_LAWS
from sekv_codegen._extract.variation import spread
from sekv_codegen._library.record import Device, Instance, Kind
from sekv_codegen._model.parameters import BASE, PARAMETERS, complaint
from sekv_codegen._quantities import parse_quantity
from sekv_codegen._settings import CornerSettings

_CONDITIONS = ("type", "temp", "w", "l")
_PHYSICAL_N = BASE["n"].default
_COLD = 200.0  # K: below it, a large n stands for a swing that has levelled off


def typed_device(values: Mapping[str, object]) -> Device:
    """From type, temp, n, ispec_sq, vt0, and optionally w, l and any other parameter."""
    for name in ("type", "temp", "n", "ispec_sq", "vt0"):
        if values.get(name) is None:
            raise InputError(
                f"a typed-in card needs {name}; give it with --{name.replace('_', '-')}"
            )
    given = {name: value for name, value in values.items() if value is not None}
    known = {n: parse_condition(n, given.pop(n), f"--{n}") for n in _CONDITIONS if n in given}
    kind: Kind = "nmos" if known["type"] == "nmos" else "pmos"
    temp, w, l = (float(known.get(name, 1e-6)) for name in ("temp", "w", "l"))
    card = {}
    for name, text in given.items():
        unit = PARAMETERS[name].unit if name in PARAMETERS else ""
        card[name] = parse_quantity(str(text), unit, what=name)
    notes = [f"Typed in, for {temp:g} K, and not compared with any data."]
    warnings = []
    if card["vt0"] < 0:
        warnings.append("vt0 is negative: a depletion device. Give a pMOS threshold as positive.")

    if "lambda_c" in card and "l" in known and "lsat" not in card:
        card["lsat"] = card.pop("lambda_c") * (l - card.get("dl", 0.0))
    if "tc" not in card and temp < _COLD and card["n"] > _PHYSICAL_N:
        teff = temp * card["n"] / _PHYSICAL_N
        notes.append(
            f"n = {card['n']:g} stands as n = {_PHYSICAL_N:g} at an effective {teff:.4g} K: the "
            "same current in saturation, with a physical body effect and saturation voltage."
        )
        card |= {"n": _PHYSICAL_N, "tc": (teff**2 - temp**2) ** 0.5}
    elif "tc" not in card and temp >= _COLD:
        # The assumed levelling must leave n·UT at this temperature as it was typed.
        card["n"] /= (1 + (ASSUMED_TEMPERATURE_LAWS["tc"] / temp) ** 2) ** 0.5
    else:
        card.setdefault("tc", 0.0)
    card = ASSUMED_TEMPERATURE_LAWS | {"tref": temp, "tmin": temp, "tmax": temp} | card
    notes.append("Isothermal: at other temperatures it follows assumed laws, and warns.")
    if "cox" not in card:
        notes.append("Capacitances are assumed defaults.")
    if "kf" not in card:
        notes.append("White noise follows theory, and flicker noise is off.")
    for name, value in card.items():
        if reason := complaint(name, value):
            raise InputError(reason)
    return Device(
        type=kind,
        model="typed",
        parameters=card,
        instance=Instance(w=w, l=l),
        spread=spread(CornerSettings()),
        temperatures=[temp],
        notes=notes,
        warnings=warnings,
    )
