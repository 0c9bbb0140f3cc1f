"""A whole library from a Dataset: which devices it has, each fitted on its own core."""

import logging
from dataclasses import dataclass, replace

import joblib
import pandas as pd

from sekv_codegen._data.dataset import Dataset, device_names
from sekv_codegen._extract.device import fit_device
from sekv_codegen._library.record import Device, Record
from sekv_codegen._settings import Settings
from sekv_codegen._version import __version__

_WORTH_A_PROCESS = 20_000  # points: a worker takes a second or two to start
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Job:
    name: str
    data: Dataset
    settings: Settings


def fit_library(data: Dataset, settings: Settings) -> Record:
    names = sorted(set(device_names(data.iv)))
    jobs = [_Job(name, rows_of(data, name), settings) for name in names]
    _log.info("fitting %s", ", ".join(names))
    devices = _run(jobs)
    for name, device in devices.items():
        for warning in device.warnings:
            _log.warning("%s: %s", name, warning)
    return Record(
        generator=f"sekv-codegen {__version__}",
        name=settings.name,
        devices=devices,
        sigmas=settings.corners.sigmas,
        temperatures=settings.corners.temperatures,
        tolerances=settings.tolerances,
        inputs=data.hashes,
    )


def rows_of(data: Dataset, device: str) -> Dataset:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[device_names(table) == device]

    return replace(data, iv=own(data.iv), noise=own(data.noise), cv=own(data.cv), rf=own(data.rf))


def _run(jobs: list[_Job]) -> dict[str, Device]:
    is_large = sum(len(job.data.iv) for job in jobs) > _WORTH_A_PROCESS
    workers = min(len(jobs), joblib.cpu_count(only_physical_cores=False)) if is_large else 1
    calls = (joblib.delayed(fit_device)(job.data, job.settings) for job in jobs)
    fitted = joblib.Parallel(workers, max_nbytes=None)(calls)
    return {job.name: device for job, device in zip(jobs, fitted, strict=True)}
