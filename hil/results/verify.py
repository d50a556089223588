"""What a verification found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from biohil.core.signals import Format
from biohil.digital.coverage import Kind as PointKind
from biohil.digital.coverage import coverage_figure
from biohil.digital.formal.rules import Proof
from biohil.hil.results.run import Kind, RunResult

LISTED_SAMPLES = 16  # of a failing input; a longer one is plotted too


@dataclass(frozen=True)
class Evidence:
    """Of the smallest input that still fails."""

    fmt: Format
    summary: dict[str, str]
    fields: Mapping[str, Any]  # the place, the bytes and the input, as JSON


@dataclass(frozen=True)
class Gap:
    """What never ran on one line of a design."""

    kind: PointKind
    file: str
    line: int  # 0 where the design has no debug information
    what: str
    source: str  # the line's text, if it is at hand

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True)
class DesignCoverage:
    counts: Mapping[PointKind, tuple[int, int]]  # the points that ran, and all
    gaps: tuple[Gap, ...]

    @property
    def figures(self) -> dict[str, float]:
        return {coverage_figure(k): 100 * ran / all_ for k, (ran, all_) in self.counts.items()}

    def as_json(self) -> dict[str, Any]:
        counts = {kind: {"ran": ran, "all": all_} for kind, (ran, all_) in self.counts.items()}
        return {"points": counts, "never_ran": [asdict(gap) for gap in self.gaps]}


@dataclass(frozen=True)
class VerifiedTarget:
    groups: dict[str, int]  # how many vectors of each ran
    figures: Mapping[str, float | str]
    evidence: Evidence | None
    coverage: DesignCoverage | None = None  # of a user's design that passed
    proofs: tuple[Proof, ...] = ()
    tolerance: float | None = None  # against a block's model

    def as_json(self) -> dict[str, Any]:
        failure = self.evidence and {**self.evidence.fields, "summary": self.evidence.summary}
        verdict = {"bit_exact": not failure, "groups": self.groups, "first_mismatch": failure}
        if self.tolerance is not None:
            verdict |= {"tolerance": self.tolerance, "within_tolerance": not failure}
            verdict["bit_exact"] = not failure and not self.figures.get("max_error")
        proofs = {
            proof.rule.name: {
                "rule": proof.rule.value,
                "outcome": proof.outcome.value,
                "clocks": proof.clocks,
                "detail": proof.detail,
            }
            for proof in self.proofs
        }
        coverage = self.coverage and self.coverage.as_json()
        return verdict | dict(self.figures) | {"coverage": coverage, "proofs": proofs}


@dataclass(frozen=True, kw_only=True)
class VerifyResult(RunResult):
    kind: Kind = "verify"
    codec: str
    formats: tuple[Format, ...]
    block_edges: tuple[int, ...]  # the lengths at which the reference's blocks end
    targets: Mapping[str, VerifiedTarget]
    coverage: dict[str, int]
    widths: Mapping[str, tuple[int, int]]  # the bits used and available, by stage
    words: str | None = None  # what a block gives; `codec` is then its name

    @property
    def codes(self) -> str:
        return "; ".join(map(format_words, self.formats))

    def own_json(self) -> dict[str, Any]:
        return {
            "codec": self.codec,
            **({"block": self.codec, "words": self.words} if self.words else {}),
            "codes": self.codes,
            "formats": [asdict(fmt) for fmt in self.formats],
            "block_edges": list(self.block_edges),
            "targets": {name: target.as_json() for name, target in self.targets.items()},
            "coverage": self.coverage,
            "widths": {k: {"used": u, "available": a} for k, (u, a) in self.widths.items()},
        }


def format_words(fmt: Format) -> str:
    leads = f", {fmt.channels} channels" if fmt.channels > 1 else ""
    return f"{fmt.bits}-bit {'unsigned' if fmt.zero else 'signed'} codes{leads}"
