import json
import re

import numpy as np
import pandas as pd

from tests.conftest import ROOT

EXAMPLES = ROOT / "examples" / "data" / "ihp-psp-simulated"
IV, NOISE = INPUTS = [EXAMPLES / f"pmos_w1u_l1u_{kind}.csv" for kind in ("iv", "noise")]
TYPED = {"type": "n", "temp": 300, "n": 1.25, "ispec_sq": 3e-7, "vt0": 0.4, "w": 1e-5, "l": 1e-6}


def outcome(folder):
    return json.loads((folder / "validation.json").read_text())


def failed(folder):
    return {check["name"] for check in outcome(folder)["checks"] if not check["passed"]}


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count == 1, pattern
    path.write_text(text)


def own_curves(library, *, w=1e-5, l=1e-6, temp=300.0, factor=1.0):
    """Transfer curves of a library's nMOS, times `factor`."""
    vg, vd = (axis.ravel() for axis in np.meshgrid(np.linspace(0.3, 1.2, 19), [0.05, 1.2]))
    current = library.drain_current("nmos", w=w, l=l, temp=temp, vg=vg, vd=vd)
    columns = {"type": "nmos", "w": w, "l": l, "temp": temp, "vg": vg, "vd": vd}
    return pd.DataFrame(columns | {"id": current * factor})
