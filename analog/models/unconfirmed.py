"""What a run must say of its chips: figures that no document gave, and what is left out."""

from collections.abc import Collection, Iterable, Iterator

from biohil.analog.models.drift import unknown_drifts
from biohil.analog.models.op_amp import Datasheet, OurChip
from biohil.analog.netlist.model import ROOM_C, Netlist
from biohil.analog.rig import INPUT_OF

Relied = tuple[OurChip, Collection[str]]  # an op-amp, and some of its figures

_OUTPUT_LIMITS = ("headroom_v", "inner_headroom_v", "input_shift_v", "structure")
_INPUT_LIMITS = ("input_headroom_v", "max_differential_v")


def with_sheets(netlist: Netlist) -> Iterator[tuple[OurChip, Datasheet]]:
    for chip in netlist.chips:
        if isinstance(chip, OurChip) and chip.sheet:
            yield chip, chip.sheet


def caveats(netlist: Netlist) -> Iterator[str]:
    """For a result's list of what went unchecked."""
    sheets = [sheet for _, sheet in with_sheets(netlist)]
    if names := dict.fromkeys(sheet.name for sheet in sheets if sheet.unconfirmed):
        yield f"some figures of the {', '.join(names)}: `biohil parts NAME` marks the unconfirmed"
    for name, left_out in {s.name: s.not_modelled for s in sheets if s.not_modelled}.items():
        yield f"what the model of the {name} leaves out: {left_out}"
    if netlist.conditions.temperature_c != ROOM_C:
        yield from unknown_drifts(netlist)


def doubt(what: str, figures: Iterable[Relied]) -> str | None:
    """A warning, if any of these figures of these op-amps is unconfirmed."""
    by_part: dict[str, set[str]] = {}
    for chip, keys in figures:
        if chip.sheet and (doubted := chip.sheet.unconfirmed & set(keys)):
            by_part.setdefault(f"{chip.part} ({chip.model})", set()).update(doubted)
    listed = "; ".join(f"{', '.join(sorted(keys))} of {part}" for part, keys in by_part.items())
    if not listed:
        return None
    return (
        f"{what}, and that rests in part on unconfirmed figures: {listed}. Check them in the data"
        " sheet, and give them in [front_end.models], beside `chip`"
    )


def limits_of(netlist: Netlist, names: Collection[str]) -> Iterator[Relied]:
    """The figures that set these limits, named as a rig names its swings."""
    for chip, _ in with_sheets(netlist):
        if chip.name in names:
            yield chip, _OUTPUT_LIMITS
        if INPUT_OF.format(chip.name) in names:
            yield chip, _INPUT_LIMITS
