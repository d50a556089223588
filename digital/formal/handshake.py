"""Proofs that a design keeps the handshake rules on its output, for every input and every stall."""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from biohil.codec.protocol import Params
from biohil.core.cache import cached, content_key, source_key
from biohil.core.errors import ToolError
from biohil.core.files import scratch_folder
from biohil.core.signals import Format
from biohil.core.tools import ABC, YOSYS, Z3
from biohil.digital.formal import provers
from biohil.digital.formal.model import Model, build_model
from biohil.digital.formal.replay import replay
from biohil.digital.formal.rules import Outcome, Proof, Rule
from biohil.digital.hdl_tools.benches.job import RESET_CLOCKS
from biohil.digital.hdl_tools.testbench import HdlTestbench
from biohil.digital.hdl_tools.wiring import find_constants

FIRST_TRY_S = 1  # for each rule, and enough for most
SECOND_TRY_S = 10  # shared by the rules that are still open

_OUTPUTS = {rule: number for number, rule in enumerate(Rule)}
_OFFERS_A_WORD = len(Rule)
_UNSEEN = "it may break with some power-up state, or some value of an X, but not in simulation"


def prove_handshake(
    bench: HdlTestbench, fmt: Format, params: Params, folder: Path
) -> tuple[Proof, ...]:
    """One for each rule, given codes of `fmt`. Counterexamples' waveforms are put in `folder`."""
    constants = find_constants(bench.design, bench.module, bench.roles, params)
    proofs = {rule: Proof(rule, Outcome.NOT_RUN, _missing_ports(bench, rule)) for rule in Rule}
    if rules := [rule for rule in Rule if not proofs[rule].detail]:
        try:
            found = _load(_cached_proofs(bench, fmt, constants, rules), folder)
        except ToolError as error:
            found = [Proof(rule, Outcome.NOT_RUN, str(error)) for rule in rules]
        proofs |= {proof.rule: proof for proof in found}
    return tuple(proofs.values())


def _missing_ports(bench: HdlTestbench, rule: Rule) -> str:
    if rule is Rule.valid_after_reset:
        return "" if bench.can_reset else "it has no rst or rst_n"
    return "" if bench.can_stall else "a stall needs in_ready and out_ready"


def _cached_proofs(
    bench: HdlTestbench, fmt: Format, constants: Mapping[str, int], rules: Sequence[Rule]
) -> Path:
    def build(entry: Path) -> None:
        with scratch_folder() as scratch:
            model = build_model(bench, fmt, constants, scratch)
            proofs = _Attempt(bench, constants, model, entry).prove(rules)
        rows = [(proof.rule.name, proof.outcome, proof.detail, proof.clocks) for proof in proofs]
        (entry / "proofs.json").write_text(json.dumps(rows))

    wiring = (bench.roles, constants, bench.design.clocks_per_sample)
    tools = (YOSYS.version(), ABC.require(), Z3.find())
    codes = (fmt.lowest, fmt.highest, fmt.channels)
    source = source_key("digital/formal", "digital/hdl_tools")
    return cached("proofs", content_key(bench.key, source, repr((wiring, tools, codes))), build)


def _load(entry: Path, folder: Path) -> list[Proof]:
    proofs = []
    for name, outcome, detail, clocks in json.loads((entry / "proofs.json").read_text()):
        proof = Proof(Rule[name], Outcome(outcome), detail, clocks)
        if proof.outcome is Outcome.COUNTEREXAMPLE:
            folder.mkdir(parents=True, exist_ok=True)
            waveform = folder / f"hdl-proof-{name.replace('_', '-')}.vcd"
            proof = replace(proof, waveform=shutil.copyfile(entry / f"{name}.vcd", waveform))
        proofs.append(proof)
    return proofs


class _Attempt:
    def __init__(
        self, bench: HdlTestbench, constants: Mapping[str, int], model: Model, waveforms: Path
    ) -> None:
        self._bench, self._constants, self._model = bench, constants, model
        self._waveforms = waveforms

    def prove(self, rules: Sequence[Rule]) -> list[Proof]:
        aiger = self._model.aiger
        if provers.prove(aiger, _OFFERS_A_WORD, FIRST_TRY_S).never:
            empty = "as yosys reads it, out_valid never rises, so a proof would say nothing"
            return [Proof(rule, Outcome.NOT_RUN, empty) for rule in rules]
        answers = {rule: provers.prove(aiger, _OUTPUTS[rule], FIRST_TRY_S) for rule in rules}
        settled = {rule: self._settled(rule, answer) for rule, answer in answers.items()}
        share_s = SECOND_TRY_S // max(1, list(settled.values()).count(None))
        return [settled[rule] or self._persist(rule, answers[rule], share_s) for rule in rules]

    def _persist(self, rule: Rule, answer: provers.Answer, seconds: int) -> Proof:
        """A trace that comes here is one that the simulator did not bear out."""
        model, steps = self._model, 0
        if not answer.trace:
            answer = provers.search(model.aiger, _OUTPUTS[rule], seconds // 2)
            if not answer.trace:
                steps, seconds = answer.steps, seconds - seconds // 2
                answer = provers.prove(model.aiger, _OUTPUTS[rule], seconds)
            if proof := self._settled(rule, answer):
                return proof
        if answer.trace:  # perhaps only what stands in for a memory can do that
            try:
                answer = provers.search_words(model.smt, rule.name, seconds)
            except ToolError as error:
                return Proof(rule, Outcome.NOT_RUN, str(error))
            if proof := self._settled(rule, answer):
                return proof
        clocks = max(steps, answer.steps) // model.steps - RESET_CLOCKS
        why = _UNSEEN if answer.trace else "the prover ran out of time"
        if clocks < 1:
            return Proof(rule, Outcome.NOT_RUN, why)
        return Proof(rule, Outcome.BOUNDED, f"beyond that, {why}", clocks)

    def _settled(self, rule: Rule, answer: provers.Answer) -> Proof | None:
        if answer.never:
            return Proof(rule, Outcome.PROVED)
        if answer.trace:
            trace = answer.trace[:: self._model.steps]
            waveform = self._waveforms / f"{rule.name}.vcd"
            if wrong := replay(self._bench, self._constants, rule, trace, waveform):
                clocks = len(trace) - RESET_CLOCKS
                return Proof(rule, Outcome.COUNTEREXAMPLE, f"{wrong}, at clock {clocks:,}", clocks)
        return None
