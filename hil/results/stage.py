"""What is kept of each stage of the chain, for the error budget, baselines and plots."""

from dataclasses import dataclass

from biohil.core.checks import Value


@dataclass(frozen=True)
class Fingerprint:
    """A few figures of a stage's output, by which a baseline tells which stage moved first."""

    samples: int | None = None
    mean: list[float] | None = None  # by lead
    rms: list[float] | None = None  # about the mean
    step_rms: list[float] | None = None  # of the differences, which see a change of bandwidth
    sha256: str | None = None  # of codes or bytes, which are exact
    decoded_sha256: str | None = None


@dataclass(frozen=True)
class LevelDrift:
    """How far a fingerprint's levels may move: a share of the level, and so much more."""

    share: float = 5e-3
    slack: float = 0.1  # in the unit of the stage's output


@dataclass(frozen=True)
class PlottedOutput:
    """How to draw a stage's output."""

    role: str  # of its file
    title: str
    scale: float  # to the title's unit
    input_v: float  # what one of that unit stands for at the input; 0 where that is unknown
    rails: tuple[float, ...]
    pace: float = 1.0  # its samples for each of the ADC's, after a decimator
    block_gain: float = 1.0  # of the blocks up to here: signed, and nominal
    block_delay_s: float = 0.0


@dataclass(frozen=True)
class BudgetEntry:
    name: str
    label: str
    percent: Value
    is_part: bool  # of the stage's own entry


@dataclass(frozen=True)
class StageResult:
    name: str
    budget: tuple[BudgetEntry, ...]
    fingerprint: Fingerprint | None
    drift: LevelDrift
    waveform: PlottedOutput | None
