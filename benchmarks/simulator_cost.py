"""What our device costs in ngspice beside IHP's PSP, in a ring oscillator of 101 inverters.

    python benchmarks/versus_psp_circuits.py out/psp
    python benchmarks/simulator_cost.py out/psp/library

The first command fits a library to PSP's own sweeps, so that both rings run at one speed and their
iterations can be compared. A library of IHP's measured devices will do for the cost alone.

It needs `make tools`, for the PDK. The cost is the whole simulator's CPU time on one thread, less
that of a short run, which takes loading and set-up out. The fastest of several runs counts.
"""

import argparse
import platform
import re
import resource
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import jinja2

from sekv_codegen import Library
from sekv_codegen._simulate import Simulator, choose_simulator

PDK = Path(__file__).parent.parent / ".tools" / "ihp"
STAGES = 101
SHORT, LONG = 0.2e-9, 20e-9  # s, simulated
DECK = jinja2.Template("""ring oscillator
.lib {{ library }} {{ section }}
vdd vdd 0 1.2
{% for i in range(stages) %}
xn{{ i }} n{{ (i + 1) % stages }} n{{ i }} 0 0 {{ prefix }}_nmos w=1u l=0.13u
xp{{ i }} n{{ (i + 1) % stages }} n{{ i }} vdd vdd {{ prefix }}_pmos w=2u l=0.13u
.ic v(n{{ i }})={{ 1.2 * (i % 2) }}
{% endfor %}
.control
pre_osdi {{ osdi }}
set num_threads=1
save v(n0)
tran {{ step }} {{ stop }}
rusage traniter
write ring.raw v(n0)
quit
.endc
.end
""")


class Run(NamedTuple):
    seconds: float
    iterations: int
    period: float


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(ngspice: Simulator, folder: Path, model: dict[str, str], stop: float) -> Run:
    deck = folder / "ring.cir"
    deck.write_text(DECK.render(stages=STAGES, stop=stop, **model))
    start = cpu_seconds()
    result = ngspice.run(deck)
    seconds = cpu_seconds() - start
    time, is_high = result.plots[0]["time"], result.plots[0].voltage("n0") > 0.6
    rises = time[1:][is_high[1:] & ~is_high[:-1]]
    period = rises[-1] - rises[-2] if len(rises) > 1 else float("nan")
    return Run(seconds, int(re.search(r"Transient iterations = (\d+)", result.log)[1]), period)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("library", type=Path, help="a folder built from IHP's devices")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--step", default="10p", help="the longest time step, as SPICE writes it")
    args = parser.parse_args()
    name = Library.load(args.library).name
    models = {
        "sEKV": {"library": f"{name}.lib", "section": "tt", "prefix": name, "osdi": f"{name}.osdi"},
        "PSP": {
            "library": "models/cornerMOSlv.lib",
            "section": "mos_tt",
            "prefix": "sg13_lv",
            "osdi": "psp103.osdi",
        },
    }
    ngspice = choose_simulator("ngspice")
    runs = {(label, stop): [] for label in models for stop in (SHORT, LONG)}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(PDK / "models", folder / "models")
        for file in (PDK / "psp103.osdi", *(args.library / f"{name}.{e}" for e in ("lib", "osdi"))):
            shutil.copy(file, folder)
        for _ in range(args.repeats):
            for (label, stop), found in runs.items():
                found.append(run(ngspice, folder, models[label] | {"step": args.step}, stop))

    print(f"{ngspice}, {platform.machine()}, {STAGES} stages, {LONG * 1e9:g} ns by {args.step}s")
    print("model  period (ns)  iterations  CPU (s)  for each device and iteration (µs)")
    costs, counts = [], []
    for label in models:
        short, long = min(runs[label, SHORT]), min(runs[label, LONG])
        costs.append((long.seconds - short.seconds) / (long.iterations - short.iterations))
        counts.append(long.iterations)
        print(
            f"{label:5}  {long.period * 1e9:11.2f}  {long.iterations:10}  {long.seconds:7.2f}"
            f"  {costs[-1] / (2 * STAGES) * 1e6:.3f}"
        )
    print(
        f"sEKV takes 1/{costs[1] / costs[0]:.1f} of PSP's time for each iteration, "
        f"and {counts[0] / counts[1]:.2f} times its iterations"
    )


if __name__ == "__main__":
    main()
