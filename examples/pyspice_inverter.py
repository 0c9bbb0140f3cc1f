"""An inverter's switching threshold from 300 K to 4 K, in PySpice.

sekv build examples/fdsoi.toml -o out
python examples/pyspice_inverter.py out
"""

import sys

import numpy as np
from PySpice.Spice.Netlist import Circuit

from sekv_codegen import PySpiceLibrary

library = PySpiceLibrary(sys.argv[1] if len(sys.argv) > 1 else "out", section="tt")

circuit = Circuit("Inverter")
circuit.V("dd", "vdd", circuit.gnd, 1.0)
circuit.V("in", "a", circuit.gnd, 0.0)
library.transistor(circuit, "n", "nmos", "y", "a", circuit.gnd, circuit.gnd, w=1e-6, l=100e-9)
library.transistor(circuit, "p", "pmos", "y", "a", "vdd", "vdd", w=2e-6, l=100e-9, ng=2)

for kelvin in (300, 77, 4):
    sweep = library.simulator(circuit, temp=kelvin).dc(Vin=slice(0, 1, 0.001))
    a, y = np.array(sweep["a"]), np.array(sweep["y"])
    print(f"{kelvin:3} K: threshold {np.interp(0, a - y, a):.3f} V")
