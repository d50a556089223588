"""What the bench found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from biohil.analog.netlist.diagram import Diagram
from biohil.core.checks import Check
from biohil.hil.results.chain import LeadResult
from biohil.hil.results.metrics import BENCH
from biohil.hil.results.run import Kind, RunResult

Curve = tuple[list[float], list[float]]  # across and up


@dataclass(frozen=True)
class BenchCurves:
    """One that could not be solved is None."""

    gain_db: Curve | None
    phase_deg: Curve | None
    band_percent: Curve | None
    noise_nv_per_root_hz: Curve | None
    impulse_uv: Curve | None  # at the input
    overload_v: Curve | None  # at the pin
    bands_hz: Mapping[str, tuple[float, float]]
    gain_hz: float
    folds_from_hz: float
    impulse_counts_from_s: float
    adc_rate_hz: float
    adc_range_v: tuple[float, float]


@dataclass(frozen=True)
class CurveSet:
    """One lead under one profile, with the checks to draw on its curves."""

    title: str  # empty where the bench has only one lead and one profile
    curves: BenchCurves
    checks: Sequence[Check]  # with this lead's own values, and without a profile in their names


@dataclass(frozen=True)
class Finding:
    """What stands behind one of a test's figures."""

    test: str
    worst: Mapping[str, float]  # its worst settings, faults or parts, by label


@dataclass(frozen=True)
class LimitSource:
    source: str
    confirmed: bool


@dataclass(frozen=True, kw_only=True)
class BenchResult(RunResult):
    declared = BENCH

    kind: Kind = "bench"
    circuit: str
    profile: Mapping[str, Any]  # its name, and the conditions as its file gives them
    engine: str
    engine_why: str
    rung: int  # the highest of ngspice's ladder that any figure needed
    unsolved: Mapping[str, str]  # the reason, by metric
    headroom_v: Mapping[str, float]
    pinned: list[str]
    findings: Mapping[str, Finding]  # by metric
    sources: Mapping[str, LimitSource]  # by check, where its profile gives one
    curve_sets: Sequence[CurveSet]  # the worst lead's first
    diagram: Diagram
    blamed: Mapping[str, list[str]]  # the diagram's parts, by the check that they fail
    leads: Sequence[LeadResult] = ()  # of a circuit with several outputs
    worst_leads: Mapping[str, str] = field(default_factory=dict)  # whose figure each metric is

    def own_json(self) -> dict[str, Any]:
        shown = (
            "circuit",
            "profile",
            "engine",
            "engine_why",
            "rung",
            "unsolved",
            "headroom_v",
            "pinned",
            "blamed",
            "worst_leads",
        )
        meanings = {name: BENCH[name].meaning for name in self.metrics}
        return {name: getattr(self, name) for name in shown} | {
            "findings": {name: asdict(finding) for name, finding in self.findings.items()},
            "sources": {name: asdict(source) for name, source in self.sources.items()},
            "leads": [lead.as_json() for lead in self.leads],
            "meanings": meanings,
            "dc_v": self.diagram.dc_v,
        }
