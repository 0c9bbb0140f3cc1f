"""The binary SPICE raw file, as ngspice and VACASK write it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sekv_codegen._errors import ToolError

_DATA_MARK = re.compile(rb"^Binary:\r?\n", re.MULTILINE)
_HEADER = re.compile(
    r"^Plotname: *(?P<name>.*?)\s*^Flags:(?P<flags>.*)\s*^No\. Variables: *(?P<width>\d+)\s*"
    r"^No\. Points: *(?P<points>\d+)[\s\S]*?^Variables:(?P<variables>[\s\S]*)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Plot:
    """The result of one analysis: real or complex vectors of one length, by lower-case name."""

    name: str
    vectors: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(next(iter(self.vectors.values()), ()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._first_of(name)

    def voltage(self, node: str) -> NDArray[Any]:
        return self._first_of(f"v({node})", node)

    def current(self, source: str) -> NDArray[Any]:
        """The current into the positive pin of a voltage source."""
        return self._first_of(f"i({source})", f"{source}#branch", f"{source}:flow(br)")

    def _first_of(self, *names: str) -> NDArray[Any]:
        for name in names:
            if name.lower() in self.vectors:
                return self.vectors[name.lower()]
        raise ToolError(f"the simulator's {self.name} has no {names[0]}; run the deck by hand")


def read_plots(content: bytes) -> list[Plot]:
    """Every plot of a raw file. Raises ValueError if the file is cut off or is something else."""
    plots = []
    position = 0
    while position < len(content):
        mark = _DATA_MARK.search(content, position)
        header = mark and _HEADER.search(content[position : mark.start()].decode("latin-1"))
        if not mark or not header:
            raise ValueError("it is not a binary raw file")
        width, points = int(header["width"]), int(header["points"])
        names = re.findall(r"^\s*\d+\s+(\S+)", header["variables"].lower(), re.MULTILINE)
        kind = np.dtype(complex if "complex" in header["flags"] else float)
        position = mark.end() + width * points * kind.itemsize
        if len(names) != width or position > len(content):
            raise ValueError("it is cut off")
        table = np.frombuffer(content, kind, width * points, mark.end()).reshape(points, width)
        vectors: dict[str, NDArray[Any]] = dict(zip(names, table.T.copy(), strict=True))
        if "frequency" in vectors:  # ngspice leaves rubbish in its imaginary part
            vectors["frequency"] = vectors["frequency"].real
        plots.append(Plot(header["name"], vectors))
    return plots
