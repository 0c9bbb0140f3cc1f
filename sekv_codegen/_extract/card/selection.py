"""Which scaling coefficients earn their place: stepwise regression on the linearised cost."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from sekv_codegen._extract.card.objective import Objective
from sekv_codegen._model.parameters import PARAMETERS
from sekv_codegen._model.sekv import Array

_INDEPENDENT = 0.01  # a term must differ this much from those that its parameter already has


def select(
    objective: Objective,
    chosen: Sequence[str],
    droppable: Collection[str],
    has_room: Callable[[list[str]], bool],
    least_gain: float,
    most: int,
) -> list[str]:
    """`chosen` with up to `most` more of the objective's parameters, and without the idle ones.

    A parameter enters when it lowers the cost by the share `least_gain`. Where there is no room
    for it, it must do clearly better than the one that it pushes out.
    """
    names = list(objective.free)
    cost, gradient, matrix = objective.quadratic(np.zeros(len(names)))
    # In terms of the parameters themselves, not of steps, so that dropping one sets it to zero.
    right = matrix @ objective.start - gradient
    threshold = least_gain * cost
    basis = objective.basis[:, objective.targets.measured]
    owners = [PARAMETERS[name].owner for name in names]
    is_kept = np.array([name not in droppable for name in names])
    active = [names.index(name) for name in chosen]
    tried = set(active)

    def is_new(k: int) -> bool:
        return is_new_term(basis[k], [basis[i] for i in active if owners[i] == owners[k]])

    for _ in range(most):
        projection = np.linalg.solve(matrix[np.ix_(active, active)], matrix[active])
        rest = np.diag(matrix) - np.sum(matrix[active] * projection, axis=0)
        gain = (right - right[active] @ projection) ** 2 / np.maximum(rest, 1e-300)
        ranked = (int(k) for k in np.argsort(-gain, kind="stable") if gain[k] > threshold)
        best = next((k for k in ranked if k not in tried and is_new(k)), None)
        if best is None:
            break
        tried.add(best)
        active.append(best)

        inverse = np.linalg.inv(matrix[np.ix_(active, active)])
        worth = (inverse @ right[active]) ** 2 / np.diag(inverse)
        worth[is_kept[active]] = np.inf
        weakest = int(np.argmin(worth))
        if worth[weakest] < 0.5 * threshold or not has_room([names[k] for k in active]):
            others = [names[k] for k in active if k != active[weakest]]
            is_better = worth[weakest] < 0.7 * gain[best] and has_room(others)
            active.pop(weakest if is_better else -1)
    return [names[k] for k in active]


def is_new_term(term: Array, known: Sequence[Array]) -> bool:
    """Whether the conditions can tell `term` from a constant and the `known` terms."""
    columns = np.vstack([np.ones(len(term)), *known]).T
    rest = term - columns @ np.linalg.lstsq(columns, term)[0]
    return bool(np.abs(rest).max() > _INDEPENDENT)
