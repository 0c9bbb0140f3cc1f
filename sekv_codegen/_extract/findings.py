"""A card with what the user should know about it, as it passes from one extraction to the next."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    card: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)  # standard errors of fitted parameters
    notes: list[str] = field(default_factory=list)  # what was chosen or assumed, and why
    warnings: list[str] = field(default_factory=list)  # what may make a result wrong
    origins: dict[str, str] = field(default_factory=dict)  # of the capacitances, in words
