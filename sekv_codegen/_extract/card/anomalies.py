"""The cold anomalies: each stays only where it clearly lowers the error."""

from sekv_codegen._extract.card import strategy
from sekv_codegen._extract.card.search import Search
from sekv_codegen._extract.card.targets import Targets
from sekv_codegen._settings import Effects

LEAST_GAIN = 0.15  # the share of the cost that an effect must take off


def with_anomalies(
    search: Search, goal: Targets, switches: Effects, is_cold: bool
) -> tuple[Search, dict[str, float]]:
    """The better search, and the gain of each effect that was left to the fit to decide."""
    switch = {effect: getattr(switches, effect) for effect in strategy.EFFECTS}
    wanted = [
        effect
        for effect, needs in strategy.EFFECT_NEEDS.items()
        if switch[effect] == "on"
        or (switch[effect] == "auto" and is_cold and needs in search.offered)
    ]
    if not wanted:
        return search, {}
    names = {e: strategy.freed(strategy.EFFECTS[e], search.offered) for e in wanted}
    plain = search.improved(goal, 2e-3, 30)
    best = plain.freeing([n for e in wanted for n in names[e]], goal).improved(goal, 2e-3, 50)
    gains = {}
    for effect in reversed(wanted):
        if switch[effect] == "auto":
            off = best.without(names[effect]).improved(goal, 2e-3, 25)
            if plain.cost(goal) < off.cost(goal) and "on" not in switch.values():
                off = plain
            gains[effect] = 1 - best.cost(goal) / off.cost(goal)
            if gains[effect] < LEAST_GAIN:
                best = off
    return best, gains
