"""One library device from its data: the current first, then what builds on it."""

import pandas as pd
from threadpoolctl import threadpool_limits

from sekv_codegen._data.dataset import Dataset
from sekv_codegen._extract.capacitance import fit_capacitance
from sekv_codegen._extract.card.quality import quality
from sekv_codegen._extract.card.readings import readings
from sekv_codegen._extract.design.table import design_table
from sekv_codegen._extract.ekv26 import fit_ekv26
from sekv_codegen._extract.noise_card import fit_noise
from sekv_codegen._extract.rf.heating import fit_current
from sekv_codegen._extract.rf.parasitics import fit_parasitics
from sekv_codegen._extract.rf.two_ports import RF_COLUMNS, two_ports
from sekv_codegen._extract.variation import spread
from sekv_codegen._library.record import Device, FittedRange, Instance, Kind
from sekv_codegen._settings import Settings

_DIGITS = 8  # of a stored parameter
_LOWEST_SUPPLY = 1.8  # V: data taken at a low bias must not put the clamp inside a circuit's swing
_DESIGN = [
    *("file", "w", "l", "temp", "vd", "vb"),
    *("n", "ispec", "ispec_sq", "vt0", "lambda_c", "l_sat", "vg_error"),
]


def fit_device(data: Dataset, settings: Settings) -> Device:
    """`data` holds the rows of this device alone."""
    kind: Kind = data.iv["type"].iloc[0]
    table = readings(kind, data.iv)
    values = table[~table["is_bound"]]
    fit = settings.fit
    if fit.substrate == "auto":
        fit = fit.model_copy(
            update={"substrate": "fdsoi" if values["vsb"].min() < -0.75 else "bulk"}
        )
    # One thread, so that sums come out the same however many cores there are.
    with threadpool_limits(1):
        ports, refused = two_ports(data.rf)
        outcome, found = fit_current(table, ports, fit)
        judged = quality(outcome)
        covered = _range(table)
        found.errors |= judged.errors
        for name in ("l", "w", "temp"):
            found.card[f"{name[0]}min"], found.card[f"{name[0]}max"] = getattr(covered, name)
        found.card["vclamp"] = 2 * max(*map(abs, covered.vgs), covered.vds[1], _LOWEST_SUPPLY)
        fit_capacitance(found, data, fit)
        fit_parasitics(found, ports, refused, not data.cv.empty, fit)
        fit_noise(found, data, fit)
        ekv26 = fit_ekv26(found, data.iv, settings)
    typical = values.sort_values(["l", "w"], ascending=[True, False]).iloc[0]
    return Device(
        type=kind,
        model=fit.model,
        parameters={name: float(f"{value:.{_DIGITS}g}") for name, value in found.card.items()},
        instance=Instance(w=typical["w"], l=typical["l"], ng=int(typical["ng"])),
        spread=spread(settings.corners, {}),
        temperatures=sorted(set(values["temp"])),
        fitted_range=covered,
        quality=judged.model_copy(update={"errors": found.errors}),
        notes=found.notes,
        warnings=found.warnings,
        design=_design(data.iv, found.card),
        rf=[{name: _stored(port.row[name]) for name in RF_COLUMNS} for port in ports],
        ekv26=ekv26,
    )


def _range(table: pd.DataFrame) -> FittedRange:
    values = table[~table["is_bound"]]
    values = values.assign(w=values["w"] / values["ng"])
    return FittedRange(**{n: (values[n].min(), values[n].max()) for n in FittedRange.model_fields})


def _design(iv: pd.DataFrame, card: dict[str, float]) -> list[dict[str, float | str | None]]:
    table = design_table(iv, dw=card.get("dw", 0.0), dl=card.get("dl", 0.0))
    rows = table.loc[table["refused"] == "", _DESIGN].itertuples(index=False)
    return [dict(zip(_DESIGN, map(_stored, row), strict=True)) for row in rows]


def _stored(value: float | str) -> float | str | None:
    if isinstance(value, str):
        return value
    return None if pd.isna(value) else float(f"{value:.6g}")
