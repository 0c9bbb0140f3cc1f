"""What the report's first screen and the terminal both say."""

from pathlib import PurePath

from sekv_codegen._emit.sections import isothermal_suffixes
from sekv_codegen._library.record import Device, Record
from sekv_codegen._report.extract_text import TextTable
from sekv_codegen._report.sections.words import MEASURES, measure
from sekv_codegen._templates import render
from sekv_codegen._validate.result import Validation

SPREADS = {
    "sigma_vt": "σ(VT)",
    "sigma_beta": "σ(β)/β",
    "avt": "AVT",
    "abeta": "Aβ",
}
_FAULTS = {
    "agreement": "the simulator does not give what the model and params.json say",
    "tolerance": "outside tolerance",
    "model": "a model check failed",
}


def main_devices(record: Record) -> dict[str, Device]:
    """All but the cards of single structures."""
    return {name: device for name, device in record.devices.items() if device.parent is None}


def verdict(validation: Validation) -> str:
    if validation.passed and not validation.simulated:
        return f"PASS: the checks hold in {validation.simulator}; there is no data to compare with"
    if validation.passed:
        return f"PASS: within tolerance in {validation.simulator}"
    kinds = {check.kind for check in validation.failures}
    reasons = "; ".join(text for kind, text in _FAULTS.items() if kind in kinds)
    return f"FAIL in {validation.simulator}: {reasons}"


def device_table(record: Record, validation: Validation, names: list[str]) -> TextTable:
    """Those of the measures `names` that any device has, with the tolerances in the last row."""
    table = validation.devices[validation.devices["device"].isin(main_devices(record))]
    names = [name for name in names if table[name].notna().any()]
    rows = [
        [
            record.subcircuit(row["device"]) + (row["scope"] != "all") * f" ({row['scope']})",
            *(measure(name, row[name]) for name in names),
        ]
        for row in table.to_dict("records")
    ]
    limits = validation.tolerances.model_dump()
    rows.append(["tolerance", *(measure(n, limits[n]) if n in limits else "" for n in names)])
    return TextTable("", ["device", *(MEASURES[name] for name in names)], rows)


def warnings(record: Record, validation: Validation) -> list[str]:
    devices = main_devices(record).items()
    own = [f"{name}: {text}" for name, device in devices for text in device.warnings]
    return [*own, *validation.warnings]


def assumed_spreads(device: Device) -> list[str]:
    origins = {label: getattr(device.spread, name).origin for name, label in SPREADS.items()}
    return [label for label, origin in origins.items() if origin == "assumed"]


def netlist_lines(record: Record, folder: PurePath, *, for_vacask: bool = False) -> str:
    return render(
        "report/build_netlist.j2",
        stem=(folder / record.name).as_posix(),
        devices={record.subcircuit(n): d.instance for n, d in main_devices(record).items()},
        for_vacask=for_vacask,
    )


def section_names(record: Record) -> str:
    suffixes = " ".join(isothermal_suffixes(record))
    return "tt ss ff sf fs tt_mismatch" + bool(suffixes) * f", each also ending in {suffixes}"
