"""What a project file says besides its inputs: how to fit, the corners, the tolerances."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from sekv_codegen._errors import InputError
from sekv_codegen._model.reserved import RESERVED
from sekv_codegen._quantities import parse_quantity, parse_temperature

TOX_LIMITS = 3e-10, 1e-6  # m


def _quantity(value: str | float, unit: str = "") -> float:
    try:
        return parse_quantity(value, unit)
    except InputError as error:
        raise ValueError(str(error)) from None


def _temperature(value: str | float) -> float:
    try:
        return parse_temperature(value)
    except InputError as error:
        raise ValueError(str(error)) from None


def _unreserved(name: str) -> str:
    if name in RESERVED:
        raise ValueError(f"Verilog-A or ngspice has its own {name}; try my_{name}")
    return name


Quantity = Annotated[float, BeforeValidator(_quantity)]
Length = Annotated[float, BeforeValidator(lambda value: _quantity(value, "m"))]
Temperature = Annotated[float, BeforeValidator(_temperature)]
Positive = Annotated[Quantity, Field(gt=0)]
NonNegative = Annotated[Quantity, Field(ge=0)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$"), AfterValidator(_unreserved)]
Switch = Literal["auto", "on", "off"]


class Section(BaseModel):
    """A table of a file that we read. Unknown keys are errors: they are usually misspelt."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Constraints(Section):
    fix: dict[str, Quantity] = {}
    bounds: dict[str, tuple[Quantity, Quantity]] = {}


class Effects(Section):
    hump: Switch = "auto"
    barrier: Switch = "auto"
    kink: Switch = "auto"
    self_heating: Switch = "auto"
    rf: Switch = "auto"


class FitSettings(Constraints):
    model: Literal["full", "basic"] = "full"
    substrate: Literal["auto", "bulk", "fdsoi"] = "auto"
    tox: Annotated[Length, Field(ge=TOX_LIMITS[0], le=TOX_LIMITS[1])] | None = None
    per_device: bool = False
    holdout: bool = False
    ekv26: bool = False
    effects: Effects = Effects()
    devices: dict[str, Constraints] = {}  # by device: nmos, pmos, nmos_lvt, ...


class CornerSettings(Section):
    temperatures: list[Temperature] = []
    sigma_vt: NonNegative | None = None  # V, die to die
    sigma_beta: NonNegative | None = None  # relative, die to die
    avt: NonNegative | None = None  # V·m, Pelgrom's coefficient of a pair
    abeta: NonNegative | None = None  # m
    from_repeats: bool = True  # repeated devices replace the four values above
    sigmas: Positive = 3.0  # how far out the corners sit


class Tolerances(Section):
    """Limits on the simulator's error against the data, for each device of a library."""

    median: Positive = 0.05
    rrms: Positive = 0.10
    log_rms: Positive = 0.30
    noise_db: Positive = 2.0
    capacitance: Positive = 0.10
    y_parameters: Positive = 0.15


class Settings(Section):
    name: Name = "sekv"
    fit: FitSettings = FitSettings()
    corners: CornerSettings = CornerSettings()
    tolerances: Tolerances = Tolerances()
