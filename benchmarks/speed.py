"""The wall times and memory of docs/speed.md. Run it on an idle machine.

    SEKV_DATASETS=FOLDER python benchmarks/speed.py

Each command runs in a process of its own, with an empty cache of compiled models. Memory is the
largest sum over that process and its children of their proportional set sizes (Linux only).
"""

import logging
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import sekv_codegen as sekv

SEKV = Path(sys.executable).with_name("sekv")
TIDY = ["type", "w", "l", "temp", "vg", "vd", "vs", "vb", "id", "structure", "curve"]


def memory(pid: int) -> float:
    """MB"""
    total = 0.0
    with suppress(OSError, IndexError):
        total += (
            int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1e3
        )
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(memory(int(child)) for child in children.read_text().split())
    return total


def run(title: str, *words: object, repeats: int = 3) -> None:
    results = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"SEKV_CACHE": f"{folder}/cache"}
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            start, peak = time.perf_counter(), 0.0
            child = subprocess.Popen([SEKV, *map(str, words)], cwd=folder, env=environment, **quiet)
            while child.poll() is None:
                peak = max(peak, memory(child.pid))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.1)
            results.append((time.perf_counter() - start, peak, child.returncode))
    seconds, peak, status = sorted(results)[len(results) // 2]
    print(f"{title:42} {seconds:6.2f} s {peak:6.0f} MB   exit {status}", flush=True)


def fit_alone(files: list[Path]) -> None:
    table = sekv.convert(files)[TIDY]
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        sekv.fit(table)
        seconds.append(time.perf_counter() - start)
    print(f"{'its fit, without imports':42} {np.median(seconds):6.2f} s", flush=True)


def copies(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Each device `count` times, as devices of slightly other widths."""
    return pd.concat(
        table.assign(
            w=table["w"] * (1 + k / 100),
            id=table["id"] * (1 + k / 100),
            structure=table["structure"] + f"_{k}",
            curve=table["curve"] * count + k,
        )
        for k in range(count)
    )


def main(data: Path) -> None:
    cpu = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip("\t :")
    print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}")
    ihp = data / "ihp-sg13g2"
    one = sorted((ihp / "nmos").glob("*W10u0_L0u13*dc_id*300K.mdm"))
    run("sekv --help", "--help", repeats=9)
    run("one IHP device, files to report", "build", *one, "-o", "out")
    fit_alone(one)
    run("IHP library, files to report", "build", ihp, "-o", "out")
    run("FDSOI library, files to report", "build", data / "fdsoi-simulated", "-o", "out", repeats=1)
    table = sekv.convert(ihp)[TIDY].dropna(subset="id")
    table = table[(table["type"] == "nmos") & table["temp"].between(299, 301)]
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 10):
            file = Path(folder) / f"{count}.csv"
            copies(table, count).to_csv(file, index=False)
            title = f"{30 * count} devices, {len(table) * count:,} points"
            run(title, "build", file, "-o", "out", repeats=1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(Path(os.environ["SEKV_DATASETS"]).resolve())
