"""The units that files put in headers and cells."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from sekv_codegen._quantities import PREFIX_EXPONENTS

_WORDS = {
    r"volts?": "V", r"amp(?:ere)?s?": "A", r"kelvin": "K", r"farads?": "F", r"hertz|hz": "Hz",
    r"microns?": "um", r"met(?:er|re)s?": "m", r"siemens": "S", r"sec(?:ond)?s?": "s",
    r"(?:°|º|o|deg(?:rees?)?\.?)\s*c(?:elsius)?|celsius|deg": "C", r"(?:°|deg)\s*k": "K",
    r"milli": "m", r"micro": "u", r"nano": "n", r"pico": "p",
}  # fmt: skip
_PREFIX = r"(meg|[afpnumkMGUNPK]?)"
_PER_WIDTH = {"m": 0, "cm": 2, "mm": 3, "um": 6, "nm": 9}
_ROOT_HZ = r"/(?:sqrt\(?Hz\)?|√\(?Hz\)?|r(?:oo)?tHz|Hz\^?\(?(?:0?\.5|1[/⁄]2)\)?)"


@dataclass(frozen=True)
class Unit:
    base: str  # V, A, A/m, m, m2, K, C, Hz, F, S, s, A2/Hz, V2/Hz, A/rtHz, V/rtHz, dBA, dBV
    exponent: int = 0


def plain(text: str) -> str:
    """One spelling for the characters that have several."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("μ", "u").replace("Μ", "u").replace("−", "-").replace("–", "-")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    text = plain(text).strip()
    for word, symbol in _WORDS.items():
        text = re.sub(word, symbol, text, flags=re.I)
    text = re.sub(r"\s|\*\*|\^(?=2)", "", text)
    if text in ("C", "c", "K", "k", "m", "M", "s", "m2"):
        return Unit({"c": "C", "k": "K", "M": "m"}.get(text, text))
    if match := re.fullmatch(rf"dB\(?([AV])(?:rms)?(?:2/Hz|{_ROOT_HZ}|/Hz)\)?", text, re.I):
        return Unit(f"dB{match[1].upper()}")
    match = re.fullmatch(rf"{_PREFIX}((?i:Hz|[AVFSKm]))(?:rms)?(.*)", text)
    if not match:
        return None
    prefix, base, rest = match.groups()
    base = {"HZ": "Hz", "M": "m"}.get(base.upper(), base if base == "s" else base.upper())
    # In capitals, MA and MV are milli: no transistor takes megavolts.
    if prefix in ("U", "N", "P") or (prefix == "M" and base != "Hz"):
        prefix = prefix.lower()
    exponent = 6 if (prefix, base) == ("m", "Hz") and "hz" in text else PREFIX_EXPONENTS[prefix]
    if not rest:
        return Unit(base, exponent)
    if base == "m" and rest == "2":
        return Unit("m2", 2 * exponent)
    if base == "A" and rest[0] == "/" and rest[1:].lower() in _PER_WIDTH:
        return Unit("A/m", exponent + _PER_WIDTH[rest[1:].lower()])
    if base in "AV" and rest.lower() == "2/hz":
        return Unit(f"{base}2/Hz", 2 * exponent)
    if base in "AV" and re.fullmatch(_ROOT_HZ, rest, re.I):
        return Unit(f"{base}/rtHz", exponent)
    return None
