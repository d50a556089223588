"""`[verify]`: a codec or a block against its implementations, in place of a signal."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, field_validator

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import NamedCodec, Params
from biohil.codec.quality import free_knob
from biohil.codec.user.c.codec import CCodec
from biohil.core.errors import InputError, blaming, suggest, warn
from biohil.core.metrics import Limits
from biohil.core.signals import Format, Source
from biohil.digital.adc.sar import MAX_BITS, MIN_BITS, SarAdc
from biohil.digital.firmware.build import firmware_codecs
from biohil.digital.hdl_tools.generate import MOST_BITS
from biohil.digital.hdl_tools.testbench import HdlTestbench
from biohil.digital.targets.compare_words import ERROR_FIGURES
from biohil.digital.targets.protocol import Target
from biohil.hil.results.metrics import CHAIN
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import NonNegative, Section
from biohil.hil.scenario.sections.block import BlockSection
from biohil.hil.scenario.sections.codec import CodecSection
from biohil.hil.scenario.sections.targets import TargetsSection, require_figure
from biohil.signals import as_codes
from biohil.signals.file import SignalFile
from biohil.signals.opening import choose, open_tracks
from biohil.signals.readers import read_file
from biohil.signals.sample import sample_ecg

if TYPE_CHECKING:
    from biohil.hil.runs.verify.plan import VerifyPlan

MAX_CHANNELS = 16
MAX_LENGTH, MAX_LENGTHS = 1 << 20, 64


class VerifySection(Section):
    bits: Annotated[int, Field(ge=MIN_BITS, le=MAX_BITS)] | None = None
    signed: bool | None = None
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS)] = 1
    rate_hz: Annotated[float, Field(ge=1, le=1e7)] = 360
    records: list[str] = Field(default_factory=list)
    lengths: list[Annotated[int, Field(ge=1, le=MAX_LENGTH)]] = Field([], max_length=MAX_LENGTHS)
    quick: bool = False
    tolerance: NonNegative | None = None

    @field_validator("lengths", mode="before")
    @classmethod
    def _one_or_many(cls, lengths: Any) -> Any:
        return [lengths] if isinstance(lengths, int) else lengths

    def resolve(
        self,
        reference: CodecSection | BlockSection,
        target_table: TargetsSection,
        names: Sequence[str] | None,
        search: FileSearch,
        seed: int,
        limits: Limits,
    ) -> "VerifyPlan":
        """`names` is `run.targets`, or None where the scenario leaves it out."""
        from biohil.digital.verify.subjects import verified_figures
        from biohil.hil.runs.verify.plan import VerifyPlan

        codec, params = self._reference(reference, target_table, search)
        codec.may_be_silent = True  # as a detector is on most short vectors
        targets = _targets(codec, target_table, names, search)
        errors = () if self.tolerance is None else ERROR_FIGURES
        figures = {target.name: (*verified_figures(target), *errors) for target in targets}
        _require_figures(limits, figures, codec)
        records = {"a real ECG": _first_channel(sample_ecg())}
        for name in self.records:
            path = search.find("verify.records", name, ("", ".hea"))
            with blaming("verify.records"):
                file = read_file(path, self.rate_hz)
                records[name] = _first_channel(file)
            if len(file.tracks) > 1:
                warn(f"{path}: only the first of its {len(file.tracks)} channels is used")
        formats = self._formats(codec, params, target_table, targets, search)
        lengths = tuple(self.lengths)
        return VerifyPlan(
            codec, params, formats, targets, records, self.quick, seed, limits, lengths
        )

    def _reference(
        self, table: CodecSection | BlockSection, targets: TargetsSection, search: FileSearch
    ) -> tuple[NamedCodec, Params]:
        """With the params that its targets are given."""
        if isinstance(table, CodecSection):
            if self.tolerance is not None:
                raise InputError(
                    "verify.tolerance: it is only for --block; a codec's bytes must match exactly"
                )
            return table.find(search), table.params
        for key in sorted(table.model_fields_set & {"gain", "delay_s", "hdl", "elf", "targets"}):
            raise InputError(
                f"block.1.{key}: verify does not use this key; give RTL or an ELF in [target]"
            )
        block, fmt = table.find("block.1", search), self._block_format(targets, search)
        with blaming("block.1"):
            codec = BlockCodec(block, fmt, table.params, self.tolerance)
        return codec, codec.target_params

    def _block_format(self, table: TargetsSection, search: FileSearch) -> Format:
        """As the user's `in_data` is declared, unless the keys say otherwise."""
        bits, signed = SarAdc.bits, False
        if design := table.hdl.resolve(search).design:
            with HdlTestbench(replace(design, word_bytes=8)) as bench:
                port = bench.roles["in_data"]
            bits, signed = max(min(port.width, MAX_BITS), MIN_BITS), port.signed
        return self._format(self.bits or bits, signed if self.signed is None else self.signed)

    def _formats(
        self,
        codec: NamedCodec,
        params: Params,
        table: TargetsSection,
        targets: Sequence[Target],
        search: FileSearch,
    ) -> tuple[Format, ...]:
        """A user's RTL is driven to the full width of its port, and our own designs at two ends."""
        if isinstance(codec, BlockCodec):
            return (codec.fmt,)
        bits, signed = self.bits, bool(self.signed)
        design = table.hdl.resolve(search).design
        if design and any(target.name == "hdl" for target in targets):
            with HdlTestbench(design) as bench:
                _require_knob_port(codec, params, bench)
                signed = bench.is_signed if self.signed is None else signed
                bits = bits or self._widest(codec, params, bench.roles["in_data"].width, signed)
        main = self._format(bits or SarAdc.bits, signed)
        _try_format(codec, params, main)
        any_theirs = any(target.files or target.name == "board" for target in targets)
        if bits or self.quick or any_theirs or "hdl" not in _our_targets(codec):
            return (main,)
        return main, Format(MOST_BITS[codec.name], 0, self.rate_hz, channels=2)

    def _widest(self, codec: NamedCodec, params: Params, port_bits: int, signed: bool) -> int:
        for bits in range(min(port_bits, MAX_BITS), MIN_BITS - 1, -1):
            with suppress(InputError):
                _try_format(codec, params, self._format(bits, signed))
                return bits
        return max(min(port_bits, MAX_BITS), MIN_BITS)  # whose refusal the caller will meet

    def _format(self, bits: int, signed: bool) -> Format:
        return Format(bits, 0 if signed else 1 << (bits - 1), self.rate_hz, self.channels)


def _require_figures(
    limits: Limits, figures: Mapping[str, Sequence[str]], codec: NamedCodec
) -> None:
    is_block = isinstance(codec, BlockCodec)
    own = [name for name in CHAIN if is_block and name.startswith(f"{codec.name}_")]
    for name in (name for name in limits if name not in own):
        owner, _, figure = name.partition(".")
        if figure.endswith("bit_exact") or owner not in figures:
            hint = suggest(name, [*own, *(f"{t}.{each}" for t in figures for each in figures[t])])
            raise InputError(f"limits.{name}: only a target's figures take one; {hint}")
        require_figure(name, figures[owner])


def _targets(
    codec: NamedCodec, table: TargetsSection, names: Sequence[str] | None, search: FileSearch
) -> tuple[Target, ...]:
    given = {"hdl": table.hdl.rtl, "arm": table.arm.elf, "board": table.board.port}
    own = [name for name in given if given[name]]
    if names is None:
        names = own or _our_targets(codec)
    if not names:
        raise InputError(
            f"there is nothing to compare {codec.name} with: give --rtl, --elf or --port "
            "(or their keys in [target]), or the target reference to check it alone"
        )
    if unused := [name for name in own if name not in names]:
        raise InputError(f"run.targets: it leaves out {unused[0]}, which you have set up")
    return tuple(
        table.resolve(name, search, codec) for name in dict.fromkeys(names) if name != "reference"
    )


def _our_targets(codec: NamedCodec) -> list[str]:
    """Those for which biohil has an encoder of this codec, or can build one."""
    if isinstance(codec, BlockCodec):
        return ["arm"] if codec.block.c_source else [] if codec.files else ["hdl", "arm"]
    if isinstance(codec, CCodec):
        return ["arm"]
    codecs = {"hdl": list(MOST_BITS), "arm": firmware_codecs()}
    return [name for name in codecs if codec.framed and codec.name in codecs[name]]


def _try_format(codec: NamedCodec, params: Params, fmt: Format) -> None:
    knob = free_knob(codec, params)
    codec.encoder(fmt, {**params, **({knob.name: knob.finest} if knob else {})})


def _require_knob_port(codec: NamedCodec, params: Params, bench: HdlTestbench) -> None:
    if (knob := free_knob(codec, params)) is None:
        return
    if not bench.module.find(bench.design.ports.get(knob.name, knob.name)):
        raise InputError(
            f"{bench.module.name} has no port for the parameter {knob.name}: map one in "
            f"target.hdl.ports, or give the value that is built in, as --param {knob.name}=N"
        )


def _first_channel(file: SignalFile) -> Source:
    return as_codes(open_tracks(file, choose(file, [0]), None, None, None))
