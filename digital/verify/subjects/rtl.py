"""RTL as `verify` drives it: short vectors in the simulator that sees X, long ones in Verilator."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from biohil.codec.protocol import NamedCodec, Params, Sink
from biohil.codec.stages import Observed
from biohil.core.errors import ToolError
from biohil.core.signals import Format
from biohil.core.spread import available_cores
from biohil.digital.formal.handshake import prove_handshake
from biohil.digital.formal.rules import Outcome, Proof
from biohil.digital.hdl_tools.benches.job import CALM, UNTAMED, PowerUp, Taming
from biohil.digital.hdl_tools.numbers import literal_numbers
from biohil.digital.hdl_tools.synthesis import measure_size
from biohil.digital.hdl_tools.testbench import HdlTestbench
from biohil.digital.report import TargetReport
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.verify.shrink import least
from biohil.digital.verify.subjects.ahead import Ahead
from biohil.digital.verify.subjects.subject import Passes, Subject
from biohil.digital.verify.vectors import Vector

MOST_WATCHED_VALUES = 20_000  # past this, a waveform is slow to make and too large to read

_MOST_NAMED_REGISTERS = 4


class RtlSubject(Subject):
    def __init__(self, target: HdlTarget, codec: NamedCodec) -> None:
        super().__init__(target, codec)
        self._hdl = target
        self._benches: dict[Format, HdlTestbench] = {}
        self._too_slow = ""
        self._taming = UNTAMED
        self._ahead: Ahead[tuple[bytes, TargetReport, str]] | None = None

    @contextmanager
    def expecting(self, vectors: Sequence[Vector]) -> Iterator[None]:
        fmt = vectors[0].fmt
        shared = [v for v in vectors if v.fmt == fmt and self._is_for_cocotb(v)]
        with ExitStack() as stack:
            if available_cores() > 1:
                bench = stack.enter_context(self._hdl.testbench(self._codec, fmt))
                self._ahead = stack.enter_context(Ahead(shared, partial(_run_whole, bench)))
            yield

    def _is_for_cocotb(self, vector: Vector) -> bool:
        return not vector.fast

    def run(self, vector: Vector, sink: Sink) -> TargetReport | None:
        bench = self._bench(vector.fmt)
        if vector.fast:
            return self._run_fast(bench, vector, sink)
        done = self._ahead and self._ahead.take(vector)
        output, report, out_of_reach = done or _run_whole(bench, vector, self._taming)
        sink(output)
        if out_of_reach:
            self.unchecked[f"the power-up state of {out_of_reach}: Icarus cannot set it"] = None
        return report

    def _run_fast(self, bench: HdlTestbench, vector: Vector, sink: Sink) -> TargetReport | None:
        if self._hdl.simulator in ("icarus", "ghdl"):
            self.unchecked["coverage of hdl: only Verilator measures it"] = None
            return _run(bench, vector, sink) if vector.group == "long" else None
        if not self._too_slow:
            try:
                return _run(bench, vector, sink, simulator="verilator")
            except ToolError as error:
                if self._hdl.simulator == "verilator":
                    raise
                self._too_slow = str(error)
        way_out = f"target.hdl.simulator={bench.simulator} runs long inputs slowly"
        self.unchecked[f"hdl on long inputs, and its coverage: {self._too_slow}; {way_out}"] = None
        return None

    def stale_state(self, failing: Vector, passes: Passes) -> str:
        registers = self._bench(failing.fmt).module.registers

        def is_cured_by(fill: PowerUp, tamed: list[str]) -> bool:
            self._taming = Taming(frozenset(tamed), fill)
            try:
                return passes(failing)
            finally:
                self._taming = UNTAMED

        fills: tuple[PowerUp, ...] = ("zeros", "ones") if registers and not failing.fast else ()
        for fill in fills:
            if is_cured_by(fill, list(registers)):
                names = " and ".join(_needed(list(registers), partial(is_cured_by, fill)))
                if failing.traffic.reset_at:
                    return f"reset does not clear {names}, so an earlier stream changes the bytes"
                return f"power-up state: the bytes depend on {names}, which nothing has set by then"
        return ""

    def constants(self) -> set[int]:
        design = self._hdl.design
        return literal_numbers(design) if design else set()

    def observe(self, vector: Vector, waveform: Path) -> Observed:
        other_traffic = vector.fast and vector.traffic != CALM  # Verilator's bench draws its own
        if vector.codes.size + vector.traffic.hold // 10 > MOST_WATCHED_VALUES or other_traffic:
            return {}
        stages = vector.stages(self._codec)
        taps = tuple(f"{block}0_out" for block in stages.taps)  # as MyHDL names its output
        with self._hdl.testbench(self._codec, vector.fmt, waveform) as bench:
            _run(bench, vector, lambda data: None, taps=taps)
            words = {
                block: itertools.chain(map(_signed, log), itertools.repeat(None))
                for block, log in zip(stages.taps, map(bench.tapped, taps), strict=True)
                if log is not None
            }
        return stages.from_taps(words) if len(words) == len(taps) else {}

    def prove(self, fmt: Format, params: Params, folder: Path) -> tuple[Proof, ...]:
        if "out_valid" not in self._bench(fmt).roles:
            return ()  # it has no handshake
        proofs = prove_handshake(self._bench(fmt), fmt, params, folder)
        for proof in proofs:
            if proof.outcome is Outcome.NOT_RUN:
                self.unchecked[f"a proof that {proof.rule.value}: {proof.detail}"] = None
        return proofs

    def size(self, fmt: Format) -> dict[str, float | bool]:
        size = measure_size(self._bench(fmt))
        self.unchecked |= dict.fromkeys(size.unchecked)
        return size.figures

    def _bench(self, fmt: Format) -> HdlTestbench:
        if fmt not in self._benches:
            bench = self._hdl.testbench(self._codec, fmt, cover=self._hdl.design is not None)
            self._benches[fmt] = self.enter_context(bench)
            if not bench.can_stall:
                self.unchecked["hdl under back-pressure: that needs in_ready and out_ready"] = None
            if not bench.can_reset:
                self.unchecked["hdl after a reset: it has no rst or rst_n"] = None
            if "out_valid" in bench.roles and "out_last" not in bench.roles:
                self.unchecked["the end of hdl's stream: no port is taken as out_last"] = None
        return self._benches[fmt]


def _run(bench: HdlTestbench, vector: Vector, sink: Sink, **how: Any) -> TargetReport:
    return bench.run(vector.fmt, vector.params, [vector.codes], sink, traffic=vector.traffic, **how)


def _run_whole(
    bench: HdlTestbench, vector: Vector, taming: Taming = UNTAMED
) -> tuple[bytes, TargetReport, str]:
    output = bytearray()
    report = _run(bench, vector, output.extend, taming=taming)
    return bytes(output), report, bench.out_of_reach


def _needed(suspects: list[str], suffice: Callable[[list[str]], bool]) -> list[str]:
    """The few of `suspects` that suffice, given that all of them do."""
    needed: list[str] = []

    def first_suffice(count: int) -> bool:
        return suffice(needed + suspects[:count])

    while suspects and len(needed) < _MOST_NAMED_REGISTERS:
        *suspects, last = suspects[: least(len(suspects), first_suffice)]
        needed.append(last)
        if suffice(needed):
            break
    return needed


def _signed(word: str) -> int | str:
    return int(word, 2) - (int(word[0]) << len(word)) if set(word) <= {"0", "1"} else "X"
