"""What `tune` found: the changes, and a full run before and after them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from biohil.analog.netlist.spelling import spelled
from biohil.analog.tuning.tuner import CHARACTER, Obstacle
from biohil.core.checks import format_value, number_or_none
from biohil.hil.results.run import FORMAT, RunResult

_WORTH_SAYING = {*CHARACTER, "recovery_s", "power_mw", "chain_prdn", "cr"}
_WORTH_SAYING |= {"cmrr_db", "drive_gain_db", "psrr_db", "input_megohm", "band_noise_uv_rms"}
_MOVED, _MOVED_DB = 0.1, 2.0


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
    file: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def parts(self) -> dict[str, str]:
        return {part: spelled(change.after) for change in self.changes for part in change.parts}

    @property
    def also_moved(self) -> dict[str, tuple[float | None, float | None]]:
        """Figures without a limit that a designer should hear of, before and after."""
        checked = {check.metric for check in self.after.checks}
        both = {
            name: (number_or_none(self.before.metrics[name]), number_or_none(now))
            for name, now in self.after.metrics.items()
            if name in _WORTH_SAYING and name not in checked
        }
        return {name: pair for name, pair in both.items() if _has_moved(name, *pair)}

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


def _has_moved(name: str, was: float | None, now: float | None) -> bool:
    if name.endswith("_db"):
        return abs((now or 0) - (was or 0)) > _MOVED_DB
    return not math.isclose(was or 0, now or 0, rel_tol=_MOVED)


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
