"""Numbers as engineers type them: 10u, 130nm, 600 mV, 77K, 27C."""

import math
import re

from sekv_codegen._errors import InputError

ZERO_CELSIUS = 273.15
TEMPERATURE_LIMITS = (0.1, 450.0)  # K
SIZE_LIMITS = {"w": (1e-9, 1.0), "l": (1e-9, 0.01)}  # m; the widest is that of a power device

PREFIX_EXPONENTS = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3,
    "": 0, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12,
}  # fmt: skip

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(.*?)\s*")


def parse_quantity(value: str | float, unit: str = "", *, what: str = "value") -> float:
    """A number in SI units from a number, or from text with an optional prefix and `unit`."""
    match = _NUMBER.fullmatch(str(value).replace("−", "-"))
    if match:
        mantissa, exponent, suffix = match.groups()
        # A lone "m" on a length is milli, as in SPICE.
        if suffix not in PREFIX_EXPONENTS and unit and suffix.lower().endswith(unit.lower()):
            suffix = suffix[: -len(unit)]
        if suffix in PREFIX_EXPONENTS:
            number = float(f"{mantissa}e{int(exponent or 0) + PREFIX_EXPONENTS[suffix]}")
            if math.isfinite(number):
                return number
    raise InputError(f"{what}: cannot read {value!r}; write it like 1.2, 10u or 130n{unit}")


def parse_temperature(value: str | float, *, what: str = "temperature") -> float:
    """Kelvin from 77, 77K, 270mK or 27C."""
    text = str(value).strip()
    celsius = re.fullmatch(r"(.*?)\s*(?:°|deg)?\s*[cC]", text)
    try:
        if celsius:
            kelvin = round(parse_quantity(celsius[1]) + ZERO_CELSIUS, 9)
        else:
            kelvin = parse_quantity(re.sub(r"\s*[kK]$", "", text))
    except InputError:
        raise InputError(f"{what}: cannot read {value!r}; write it like 77K or 27C") from None
    low, high = TEMPERATURE_LIMITS
    if not low <= kelvin <= high:
        raise InputError(
            f"{what}: {value!r} is {kelvin:g} K, outside {low:g} K to {high:g} K; "
            "a bare number is kelvin, so write 27C for Celsius"
        )
    return kelvin


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """`value` with an SI prefix, for people to read: 130 nm, 4.658 µS."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}".rstrip()
    rounded = float(f"{value:.{digits}g}")
    step = min(max(math.floor(math.log10(abs(rounded)) / 3), -6), 4)
    prefix = "afpnµm kMGT"[step + 6].strip()
    return f"{rounded / 1000.0**step:.{digits}g} {prefix}{unit}".rstrip()
