"""What a bench is asked to do, and what it answers. Simulators import this, so it stays light."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from biohil.digital.hdl_tools.design import ByteOrder, Port

STATUS_VARIABLE = "BIOHIL_STATUS"  # a pipe, on which each line is a `Status` in JSON

RESET_CLOCKS = 4
IDLE_CLOCKS = 100_000  # without a handshake, after which a design has hung
DRAIN_CLOCKS = 10_000  # the same for a design without `out_last`, whose stream then is over
LINGER_CLOCKS = 64  # watched after `out_last`, in which nothing more may come

PowerUp = Literal["unknown", "zeros", "ones", "random"]


@dataclass(frozen=True)
class Traffic:
    """How rough the bench is. By default it offers codes and takes bytes on every clock."""

    gaps: float = 0  # the chance of a pause before each code
    stalls: float = 0  # the chance that `out_ready` is low, each time that it is drawn
    reset_at: float | None = None  # first run another stream, and reset this far through it
    seed: int = 1
    power_up: PowerUp = "unknown"  # what registers and memory hold that nothing has set
    hold: int = 0  # if set, `out_ready` waits for `out_valid`; this long at the first and last word


CALM = Traffic()


@dataclass(frozen=True)
class Taming:
    """Registers that the bench sets before each reset, to learn whether a fault is theirs."""

    registers: frozenset[str] = frozenset()
    fill: PowerUp = "zeros"  # of those without an initial value


UNTAMED = Taming()


@dataclass(frozen=True)
class BenchJob:
    roles: Mapping[str, Port]
    constants: Mapping[str, int]
    folder: Path  # holds `codes` and `output`
    values: int  # samples x channels
    idle_clocks: int
    most_bytes: int
    byte_order: ByteOrder = "big"
    clocks_per_sample: int = 1
    traffic: Traffic = CALM
    taps: tuple[str, ...] = ()  # inner streams, by prefix, each logged to a file of that name
    registers: tuple[str, ...] = ()  # which the bench can give a power-up state
    taming: Taming = UNTAMED
    latency: int = 0  # so many first words mean nothing, and `values` has as many codes more

    @property
    def can_reset(self) -> bool:
        return "rst" in self.roles or "rst_n" in self.roles

    @property
    def lanes(self) -> int:
        return -(-self.roles["out_data"].width // 8)

    @property
    def codes(self) -> Path:
        """Interleaved int32, little-endian."""
        return self.folder / "codes"

    @property
    def output(self) -> Path:
        return self.folder / "output"

    @property
    def most_clocks(self) -> int:
        """Stops a design that never idles for long enough, but never ends either."""
        per_code = self.idle_clocks // 10 + self.clocks_per_sample
        return 10 * self.idle_clocks + self.values * per_code + 2 * self.traffic.hold


Breach = Literal["dropped", "changed", "waited", "valid_in_reset"]  # of AXI-Stream's rules
Misconduct = Literal["idle", "slow", "flood", "after_last", "unknown", "overrun", Breach]
End = Literal["", "done", "broken", "exit", Misconduct]


@dataclass(frozen=True)
class Status:
    """Sent now and then as a sign of life, and with an `end`. "exit" has a status for `detail`."""

    taken: int = 0  # codes
    emitted: int = 0  # bytes
    clocks: int = 0  # from reset to the latest handshake
    seconds: float = 0  # of processor time
    end: End = ""
    detail: str = ""
    out_of_reach: str = ""  # registers that could not be given a power-up state
