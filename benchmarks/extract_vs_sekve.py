"""Accuracy and speed of `extract` beside SEKV-E, on IHP's measured curves at |VD| = 1.2 V, VB = 0.

    SEKV_DATASETS=... python benchmarks/extract_vs_sekve.py

SEKV-E needs NumPy 1, so it is installed into an environment of its own under .tools/. Both tools
are judged on the scored points of each curve. SEKV-E gets only those; `extract` gets the whole
curve and finds the floor itself. Times are CPU times without imports and reading, best of three.
"""

import json
import logging
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ENVIRONMENT = Path(__file__).parent.parent / ".tools" / "sekve"
REPEATS = 3


def best_time(job):
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return min(times), result


def serve_sekve():
    """Runs in SEKV-E's environment: curves on standard input, parameters on standard output."""
    from sekve import Extractor

    logging.disable(logging.CRITICAL)

    def one(curve):
        try:
            vg, current = np.array(curve["vg"]), np.array(curve["id"])
            size = {"width": curve["w"], "length": curve["l"]}
            tool = Extractor(vg=vg, i=current, vd=1.2, temp=curve["temp"], **size)
            tool.run_extraction()
            return [float(value) for value in (tool.n, tool.Ispec, tool.lambdac, tool.Vt0)]
        except Exception:
            return [float("nan")] * 4

    curves = json.load(sys.stdin)
    print(json.dumps(best_time(lambda: [one(curve) for curve in curves])))


def run_sekve(curves):
    python = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (ENVIRONMENT / "ready").exists():
        print(f"installing SEKV-E into {ENVIRONMENT}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "sekve==1.1.5", "numpy<2"], check=True
        )
        (ENVIRONMENT / "ready").touch()
    command = [python, "-W", "ignore", __file__, "--sekve"]
    done = subprocess.run(
        command, input=json.dumps(curves), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def show(name, curves, plateaus, seconds, parameters):
    from sekv_codegen._extract.design.methods import Sekv
    from sekv_codegen._model.sekv import thermal_voltage

    errors, near = [], 0
    for curve, plateau, (n, *others) in zip(curves, plateaus, parameters, strict=True):
        model = Sekv(n * thermal_voltage(curve["temp"]), *others)
        error = model.gate_voltage(np.array(curve["id"])) - curve["vg"]
        errors.append(1e3 * np.sqrt(np.mean(error**2)))
        near += abs(n / plateau - 1) <= 0.05
    median, tail = np.nanpercentile(errors, [50, 90])
    print(
        f"{name:8}{np.isnan(errors).sum():9}{median:12.2f}{tail:10.2f}{near:16}"
        f"{1e3 * seconds / len(curves):12.2f}"
    )


def main():
    from sekv_codegen._data.load import load
    from sekv_codegen._extract.design.sweeps import sweeps
    from sekv_codegen._extract.design.table import design_table

    if not os.environ.get("SEKV_DATASETS"):
        sys.exit("set SEKV_DATASETS to the folder that holds ihp-sg13g2")
    logging.disable(logging.WARNING)
    files = sorted(Path(os.environ["SEKV_DATASETS"], "ihp-sg13g2").glob("*/*dc_idvg*"))
    iv = load(files, {})[0].iv
    iv = iv[(iv["vd"].abs() == 1.2) & (iv["vb"] == 0)]
    curves = [
        sweep.labels | {"vg": sweep.voltage.tolist(), "id": sweep.current.tolist()}
        for sweep in sweeps(iv[iv["left_out"] == ""], "vg")
    ]
    theirs = run_sekve(curves)
    seconds, table = best_time(lambda: design_table(iv))
    print(f"{len(curves)} curves; {platform.machine()}, Python {platform.python_version()}")
    print("         failures  median, mV  90 %, mV  n near plateau  ms a curve")
    ours = table[["n", "ispec", "lambda_c", "vt0"]].to_numpy()
    show("extract", curves, table["n_plateau"], seconds, ours)
    show("SEKV-E", curves, table["n_plateau"], *theirs)
    print(f"extract is {theirs[0] / seconds:.1f} times as fast")


if __name__ == "__main__":
    serve_sekve() if sys.argv[1:] == ["--sekve"] else main()
