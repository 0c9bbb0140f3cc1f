"""What the parameter table says of one parameter."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Parameter:
    name: str
    default: float  # in the Verilog-A module: an optional term is off at its default
    unit: str
    bounds: tuple[float, float]  # of the fit
    description: str
    # The fit starts at `start` and is pulled weakly toward it. `spread` is a plausible distance
    # from there: in the parameter's unit, or as a natural logarithm where `positive` is set.
    start: float = 0.0
    spread: float = 1.0
    positive: bool = False  # never negative; scaling multiplies it
    scales: str = ""  # the terms of scaling.TERMS that it may take
    integer: bool = False
    group: str = ""
    owner: str = field(default="", repr=False)  # of a scaling coefficient: what it scales
    term: str = field(default="", repr=False)
    divides: bool = False  # the equations cannot take zero
    fitted: bool = True  # else a setting, which no optimiser moves

    @property
    def allowed(self) -> str:
        """The Verilog-A range: what the equations can take, which is more than the fit tries."""
        if self.integer:
            return f"[{self.bounds[0]}:{self.bounds[1]}]"
        if self.divides:
            return "(0:inf)"
        return "[0:inf)" if self.bounds[0] >= 0 and (self.positive or not self.scales) else ""


def signed(
    name: str, unit: str, limit: float, spread: float, scales: str, description: str
) -> Parameter:
    """An optional term of either sign, off at zero."""
    return Parameter(name, 0.0, unit, (-limit, limit), description, 0.0, spread, scales=scales)


def positive(
    name: str,
    default: float,
    unit: str,
    low_start_high: tuple[float, float, float],
    scales: str,
    description: str,
    spread: float = 1.0,
) -> Parameter:
    """A parameter that is fitted and scaled as a logarithm."""
    low, start, high = low_start_high
    bounds = (low, high)
    return Parameter(
        name, default, unit, bounds, description, start, spread, True, scales, divides=default > 0
    )


def given(name: str, default: float, unit: str, high: float, description: str) -> Parameter:
    """A setting that is never negative and that no optimiser moves."""
    setting = Parameter(name, default, unit, (0, high), description, default, fitted=False)
    return replace(setting, integer=isinstance(default, int), divides=default > 0)
