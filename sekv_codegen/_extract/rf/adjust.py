"""A few parameters of a card, moved to fit what the Y-parameters show."""

from collections.abc import Callable, Sequence

import lmfit
import numpy as np

from sekv_codegen._extract.findings import Findings
from sekv_codegen._extract.rf.two_ports import TwoPort
from sekv_codegen._model.device import Bias
from sekv_codegen._model.parameters import PARAMETERS, Card
from sekv_codegen._model.sekv import Array
from sekv_codegen._settings import FitSettings

_PULL = 1e-3  # the residual of a parameter that is one spread from its start


def bias_of(ports: Sequence[TwoPort]) -> Bias:
    return Bias(*(np.array([port.row[name] for port in ports], float) for name in Bias._fields))


def differ(values: Array, ratio: float = 1.3) -> bool:
    return bool(values.max() > ratio * values.min())


def adjust(
    found: Findings, starts: Card, misses: Callable[[Card], Array], settings: FitSettings
) -> float:
    """Fits those of `starts` that the user has not fixed. Gives the RMS of what is still missed."""
    free = lmfit.Parameters()
    for name in (name for name in starts if name not in settings.fix):
        p = PARAMETERS[name]
        low, high = settings.bounds.get(name, p.bounds)
        values = np.array([np.clip(starts[name], low, high), low, high], float)
        value, low, high = np.log(values.clip(1e-300)) if p.positive else values / p.spread
        free.add(name, value=value, min=low, max=high + 1e-9)
    centre = np.array([step.value for step in free.values()])

    def card_at(steps: lmfit.Parameters) -> dict[str, float]:
        return found.card | {
            name: float(np.exp(x) if PARAMETERS[name].positive else x * PARAMETERS[name].spread)
            for name, x in steps.valuesdict().items()
        }

    def residual(steps: lmfit.Parameters) -> Array:
        miss = misses(card_at(steps))
        pull = _PULL * (np.array([step.value for step in steps.values()]) - centre)
        return np.append(miss / np.sqrt(len(miss)), pull)

    if free:
        result = lmfit.minimize(residual, free, method="least_squares", ftol=1e-6)
        found.card = card_at(result.params)
        for name, step in result.params.items():
            p = PARAMETERS[name]
            if step.stderr and np.isfinite(step.stderr):
                unit = found.card[name] if p.positive else p.spread
                found.errors[name] = float(f"{unit * step.stderr:.3g}")
    return float(np.sqrt(np.mean(misses(found.card) ** 2)))
