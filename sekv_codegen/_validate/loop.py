"""The closed loop: a library's own files in a simulator, against data and the Python model."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from sekv_codegen._data.dataset import Dataset, device_names
from sekv_codegen._errors import InputError
from sekv_codegen._extract.card.readings import bias_of
from sekv_codegen._library.record import Record
from sekv_codegen._settings import Tolerances
from sekv_codegen._validate import measures, verdict
from sekv_codegen._validate.agreement import agreement_check, disagreement
from sekv_codegen._validate.bench import Bench
from sekv_codegen._validate.physics.run import model_checks, model_warnings
from sekv_codegen._validate.resimulate import resimulate
from sekv_codegen._validate.result import (
    GROUP,
    IV_MEASURES,
    OTHER_MEASURES,
    TABLES,
    Check,
    Validation,
)

_log = logging.getLogger(__name__)


def close_loop(
    bench: Bench, data: Dataset, tolerances: Tolerances, *, check_model: bool = True
) -> Validation:
    record = bench.record
    by_device = _by_device(record, data)
    _log.info("simulating in %s", bench.simulator)
    with np.errstate(all="ignore"):  # a card that overflows fails its checks
        simulated = resimulate(bench, by_device)
        outcomes = model_checks(bench) if check_model else {}
        rows, groups, curves, warnings = [], [], [], []
        checks: list[Check] = []
        for name, device in record.devices.items():
            physics, differences = outcomes.get(name, ([], []))
            scopes: dict[str, dict[str, float]] = {"all": {"points": 0}}
            if own := simulated.get(name):
                points = judged = measures.point_errors(own.iv)
                scopes = {"all": _measures(points, own)}
                if device.model != "full" and len(subset := verdict.saturated_points(points)):
                    scopes["saturated"], judged = _measures(subset, own), subset
                scope = list(scopes)[-1]
                checks += verdict.tolerance_checks(name, own, scopes[scope], scope, tolerances)
                found = [*verdict.outside_range(device, own)]
                found += verdict.hidden_errors(own, judged, tolerances)
                warnings += [f"{name}: {text}" for text in found]
                if len(points):
                    groups.append(measures.measures_by(points, GROUP).assign(device=name))
                    curves.append(measures.curve_measures(points).assign(device=name))
                    currents = (points[key].to_numpy(float) for key in ("id_sim", "id_python"))
                    differences.append(disagreement(bias_of(points), *currents))
            elif by_device and device.parent is None:
                warnings.append(f"{name}: the input has no data for it")
            if differences:
                checks.append(agreement_check(name, differences))
            checks += physics
            warnings += [f"{name}: {text}" for text in model_warnings(physics)]
            common = {"device": name, "agreement": np.max(differences) if differences else np.nan}
            rows += [row | common | {"scope": scope} for scope, row in scopes.items()]
    columns = ["device", "scope", *IV_MEASURES, *OTHER_MEASURES, "agreement"]
    return Validation(
        simulator=str(bench.simulator),
        tolerances=tolerances,
        simulated=simulated,
        devices=pd.DataFrame(rows, columns=columns).astype({"points": int}),
        groups=_stacked(groups, ["device", *GROUP, *IV_MEASURES]),
        curves=_stacked(curves, ["device", *measures.CURVE_COLUMNS]),
        checks=checks,
        warnings=warnings,
    )


def _by_device(record: Record, data: Dataset) -> dict[str, Dataset]:
    """The rows of each device that has some."""
    parts: dict[tuple[str, str | None], dict[str, pd.DataFrame]] = {}
    has_own_card = any(device.parent for device in record.devices.values())
    for kind in TABLES:
        table = getattr(data, kind)
        for name, rows in table.groupby(device_names(table)):
            if name not in record.devices:
                known = ", ".join(n for n, d in record.devices.items() if d.parent is None)
                raise InputError(
                    f"{rows['file'].iloc[0]}: holds data of the device {name}, and the library has "
                    f"only {known}; leave the file out, or say what it is with --type and --flavour"
                )
            parts.setdefault((name, None), {})[kind] = rows
            for structure, own in rows.groupby("structure") if has_own_card else ():
                parts.setdefault((name, structure), {})[kind] = own
    keys = {name: (d.parent or name, d.structure) for name, d in record.devices.items()}
    return {name: replace(Dataset(), **parts[key]) for name, key in keys.items() if key in parts}


def _measures(points: pd.DataFrame, data: Dataset) -> dict[str, float]:
    row = dict.fromkeys(IV_MEASURES, np.nan) | {"points": 0}
    if len(points):
        whole = measures.measures_by(points.assign(whole=0), ["whole"])
        row = {name: float(whole[name].iloc[0]) for name in IV_MEASURES}
    for name, kind in zip(OTHER_MEASURES, TABLES[1:], strict=True):
        row[name] = measures.other_measure(kind, getattr(data, kind))
    return row


def _stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return whole.reindex(columns=columns)
