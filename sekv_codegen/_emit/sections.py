"""The corner sections of a library."""

import hashlib
from dataclasses import dataclass

from sekv_codegen._library.record import Record

# By how many times `sigmas` the nMOS and the pMOS are slow.
_CORNERS = {"tt": (0, 0), "ss": (1, 1), "ff": (-1, -1), "sf": (1, -1), "fs": (-1, 1)}
_SAME_TEMPERATURE = 1e-3  # relative


@dataclass(frozen=True)
class CornerSection:
    name: str
    nmos_skew: float = 0.0  # in sigmas; positive is slow
    pmos_skew: float = 0.0
    mismatch: bool = False
    temperature: float = 0.0  # K; 0 follows the simulator


def sections(record: Record) -> list[CornerSection]:
    found = []
    for suffix, temp in {"": 0.0, **isothermal_suffixes(record)}.items():
        for corner, (nmos, pmos) in _CORNERS.items():
            skews = nmos * record.sigmas, pmos * record.sigmas
            found.append(CornerSection(corner + suffix, *skews, temperature=temp))
        found.append(CornerSection(f"tt_mismatch{suffix}", mismatch=True, temperature=temp))
    return found


def common_section(record: Record) -> str:
    """The name of the section that holds the cards, which every other section loads.

    ngspice looks for the file in its working folder first. With the cards' digest in the name,
    another build that lies there is an error, and cannot stand in for this one in silence.
    """
    cards = record.model_dump_json(
        include={"devices": {"__all__": {"parameters", "instance", "spread"}}}
    )
    return f"{record.name}_devices_{hashlib.sha256(cards.encode()).hexdigest()[:8]}"


def isothermal_suffixes(record: Record) -> dict[str, float]:
    """Such as {"_4p2k": 4.2, "_300k": 300.15}, coldest first."""
    measured = sorted({t for device in record.devices.values() for t in device.temperatures})
    found: dict[str, float] = {}
    for temp in [*measured, *record.temperatures]:
        if all(abs(temp - other) > _SAME_TEMPERATURE * temp for other in found.values()):
            # Whole degrees Celsius end in .15, which the name leaves out.
            named = int(temp) if temp > 20 and abs(temp % 1 - 0.15) < 1e-6 else temp
            names = (f"_{named:.{digits}g}k".replace(".", "p") for digits in (3, 5, 17))
            found[next(name for name in names if name not in found)] = temp
    return dict(sorted(found.items(), key=lambda item: item[1]))
