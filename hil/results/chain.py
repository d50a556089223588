"""What a run of the chain found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from biohil.codec.protocol import Params
from biohil.core.checks import Metrics, number_or_none
from biohil.hil.results.metrics import CHAIN
from biohil.hil.results.run import RunResult, given, metrics_json
from biohil.hil.results.stage import BudgetEntry
from biohil.signals.clinical.ec57 import BeatCounts
from biohil.signals.streams import Gap


@dataclass(frozen=True)
class ControlLine:
    drives: list[str]
    changes: int


@dataclass(frozen=True)
class ControlResult:
    name: str
    lines: dict[str, ControlLine]


@dataclass(frozen=True)
class AnalogResult:
    circuit: str
    engine: str
    engine_why: str
    from_cache: bool
    lsb_v: float
    range_v: list[float]
    gain: float
    delay_s: float
    control: ControlResult | None


@dataclass(frozen=True)
class LeadResult:
    name: str
    metrics: Metrics
    worst_at_s: float | None = None  # when the whole chain's error is largest
    engine: str = ""
    engine_why: str = ""

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, **metrics_json(self.metrics)}


@dataclass(frozen=True)
class Moment:
    """Where in the record a failed check shows."""

    lead: int  # an index into the run's leads
    at_s: float | None  # None for a figure that has no one time
    what: str  # happens then, as the start of a sentence


@dataclass(frozen=True)
class TargetResult:
    sha256: str
    samples: int
    figures: Mapping[str, float | str | None]
    bit_exact: bool | None = None  # None where there is nothing to compare it with
    problem: str | None = None
    first_mismatch: Mapping[str, int | str | None] | None = None

    def as_json(self) -> dict[str, Any]:
        return given({**asdict(self), "figures": None}) | dict(self.figures)


@dataclass(frozen=True)
class BlockResult:
    name: str  # in the budget and in checks
    block: str
    params: Params
    words: str
    rate_hz: float  # of its words, or of the samples that its events count
    gain: float | None  # nominal; None for the detector
    delay_s: float
    targets: Mapping[str, TargetResult]

    def as_json(self) -> dict[str, Any]:
        return given(asdict(self)) | {"targets": {n: t.as_json() for n, t in self.targets.items()}}


@dataclass(frozen=True, kw_only=True)
class ChainResult(RunResult):
    declared = CHAIN

    samples: int
    rate_hz: float
    bits: int
    clipping: Mapping[str, float]  # percent of the time, by part
    analog: AnalogResult | None
    codec: str
    params: Params
    leads: Sequence[LeadResult]
    targets: Mapping[str, TargetResult]
    gaps: list[Gap] | None  # the earliest that a link left
    beats: Mapping[str, BeatCounts]  # by their metrics' prefix
    paced: bool
    power_assumptions: Sequence[str]
    moments: Mapping[str, Moment]  # by failed check
    capture_gaps: list[Gap] | None = None
    blocks: Sequence[BlockResult] = ()  # in order, and then any detector

    @property
    def budget(self) -> list[BudgetEntry]:
        return [entry for stage in self.stages for entry in stage.budget]

    def own_json(self) -> dict[str, Any]:
        gaps = given({"gaps": self.gaps, "capture_gaps": self.capture_gaps})
        return {
            "samples": self.samples,
            "rate_hz": self.rate_hz,
            "bits": self.bits,
            "clipping": dict(self.clipping),
            **(given(asdict(self.analog)) if self.analog else {"circuit": "none", "engine": None}),
            **({"blocks": [block.as_json() for block in self.blocks]} if self.blocks else {}),
            "codec": self.codec,
            "params": dict(self.params),
            "budget": {entry.name: number_or_none(entry.percent) for entry in self.budget},
            "leads": [lead.as_json() for lead in self.leads],
            "moments": {name: asdict(moment) for name, moment in self.moments.items()},
            **given({"power_assumptions": list(self.power_assumptions) or None}),
            "beats": {name: asdict(counts) for name, counts in self.beats.items()},
            **{name: list(map(asdict, listed)) for name, listed in gaps.items()},
            "targets": {name: target.as_json() for name, target in self.targets.items()},
            "stages": {s.name: given(asdict(s.fingerprint)) for s in self.stages if s.fingerprint},
        }
