"""Runs a strategy on one device's readings: the stages, the scaling laws, the joint fit."""

from dataclasses import dataclass, replace

import pandas as pd

from sekv_codegen._extract.card import strategy
from sekv_codegen._extract.card.anomalies import with_anomalies
from sekv_codegen._extract.card.coverage import COLD, coverage
from sekv_codegen._extract.card.monotony import falling_pairs
from sekv_codegen._extract.card.objective import Loss
from sekv_codegen._extract.card.readings import CONDITION, thinned
from sekv_codegen._extract.card.search import Search
from sekv_codegen._extract.card.start import guessed, start
from sekv_codegen._extract.card.subsets import subset
from sekv_codegen._extract.card.targets import Targets, targets
from sekv_codegen._settings import FitSettings


S1,S2=0.2,0.07

@dataclass(frozen=True)
class Outcome:
    search: Search
    targets: Targets
    strategy: tuple[strategy.Stage, ...]
    stages: list[str]
    effect_gains: dict[str, float]
    outliers: dict[str, float]  # median error in ln ID, by structure
    is_monotonic: bool


def run(readings: pd.DataFrame, settings: FitSettings) -> Outcome:
    covered = coverage(readings)
    conditions = len(readings[CONDITION].drop_duplicates())
    search = start(readings, covered, settings)
    stages = strategy.BASIC if settings.model == "basic" else strategy.FULL
    done, seen, waiting = [], 0, []
    for stage in stages:
        part = subset(readings, stage.held, search.card["tref"])
        shown = coverage(part).offers() | (search.offered & {"fdsoi"})
        waiting.append(stage.frees)
        names = strategy.freed(" ".join(waiting), shown)
        if len(part) == seen and set(names) <= {*search.free, *search.fixed}:
            continue
        goal = targets(thinned(part, min(200 + 100 * conditions, 3000)))
        if not seen:
            search = guessed(search, part, "tc" in names)
        search = search.freeing(names, goal).balanced(goal, 0.1).improved(goal, 0.02, 12)
        done.append(stage.name)
        seen = len(part)
    readings = part

    search = replace(search, loss=Loss(S1 if conditions == 1 else S2))
    goal = targets(thinned(readings, min(300 + 300 * conditions, 9000)), slopes=True)
    search = search.balanced(goal).improved(goal, 0.01, 10)
    search = _scaled(search, goal)
    gains: dict[str, float] = {}
    if settings.model == "full":
        search, gains = with_anomalies(search, goal, settings.effects, covered.coldest < COLD)

    goal = targets(thinned(readings, 30000), slopes=True)
    search = search.balanced(goal).improved(goal, 1e-3, 30 if conditions == 1 else 12)
    rises = None
    for _ in range(5):
        falls = falling_pairs(search.card, readings)
        if falls.empty:
            break
        rises = pd.concat([rises, falls])
        goal = targets(thinned(readings, 30000), rises, slopes=True)
        search = search.improved(goal, 2e-3, 15)
    search = search.bounded(goal)
    return Outcome(search, goal, stages, done, gains, {}, falls.empty)


def _scaled(search: Search, goal: Targets) -> Search:
    for most in (12, 16, 20, 20, 20, 20):
        before = search.free
        search = search.balanced(goal).reselected(goal, most)
        if search.free == before:
            break
        search = search.improved(goal, 0.005, 8)
    return search
