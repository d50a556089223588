"""What `tune` found: the changes, and a full run before and after them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from biohil.analog.netlist.spelling import spelled
from biohil.analog.tuning.tuner import Obstacle
from biohil.core.checks import format_value
from biohil.hil.results.run import FORMAT, RunResult


@dataclass(frozen=True)
class Change:
    parts: tuple[str, ...]  # several, where they are matched
    before: float
    after: float


@dataclass(frozen=True)
class TuneResult:
    before: RunResult
    after: RunResult  # of the scenario that is written
    changes: Sequence[Change] = ()
    obstacles: Sequence[Obstacle] = ()
    character: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    series: Sequence[str] = ()
    file: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def parts(self) -> dict[str, str]:
        return {part: spelled(change.after) for change in self.changes for part in change.parts}

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "verdict": self.after.verdict,
            "parts": self.parts,
            "changes": [
                {"parts": list(c.parts), "from": spelled(c.before), "to": spelled(c.after)}
                for c in self.changes
            ],
            "conflicts": [
                {"check": o.check, "with": list(o.rivals), "nearest": o.nearest, "why": why(o)}
                for o in self.obstacles
            ],
            "file": self.file,
            "warnings": list(self.warnings),
            "before": self.before.as_json(),
            "after": self.after.as_json(),
        }


def why(obstacle: Obstacle) -> str:
    rounded = {part: spelled(float(f"{value:.3g}")) for part, value in obstacle.parts.items()}
    values = ", ".join(f"{part} = {value}" for part, value in rounded.items())
    if obstacle.rivals:
        rivals = " and ".join(obstacle.rivals)
        return f"{obstacle.check} conflicts with {rivals}; on its own it is met with {values}"
    if not values:
        return f"no part that may change brings {obstacle.check} nearer to its limit"
    return (
        f"no values were found that meet {obstacle.check}; the nearest is"
        f" {format_value(obstacle.nearest)}, with {values}"
    )
