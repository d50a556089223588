"""The amplifiers of a circuit that were built from figures, each with those figures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from biohil.analog.models.in_amp import InAmp
from biohil.analog.models.op_amp import Datasheet
from biohil.analog.models.placing import Binding, BoundUnit
from biohil.analog.netlist.model import Netlist


@dataclass(frozen=True)
class Amplifier:
    """An op-amp, an in-amp, or one stage of an ECG front-end."""

    name: str  # "U1B", or "U2.rld" for a stage
    sheet: Datasheet
    in_amp: InAmp | None = None
    has_rails: bool = True


def units_of(netlist: Netlist) -> list[BoundUnit]:
    units = (chip.unit for chip in netlist.chips if isinstance(chip.unit, BoundUnit))
    return list({unit.name: unit for unit in units}.values())


def amplifiers_of(netlist: Netlist) -> list[Amplifier]:
    return [each for unit in units_of(netlist) for each in within(unit)]


def within(unit: BoundUnit) -> Iterator[Amplifier]:
    """The unit's own, and then its stages."""
    binding = unit.binding
    design = binding.in_amp if binding.kind in ("in-amp", "ecg-front-end") else None
    yield Amplifier(unit.name, binding.sheet, design, unit.has_rails)
    for stage, sheet in binding.stages.items():
        yield Amplifier(f"{unit.name}.{stage}", sheet)


def binding_of(unit: BoundUnit, own: Amplifier, *stages: Amplifier) -> Binding:
    """From what `within` gave, with other figures."""
    was = unit.binding
    sheets = {name: stage.sheet for name, stage in zip(was.stages, stages, strict=True)}
    return replace(was, sheet=own.sheet, in_amp=own.in_amp or was.in_amp, stages=sheets)


def without_figures(netlist: Netlist) -> list[str]:
    """The chips that have a SPICE model, and so no data sheet that we know."""
    return [chip.name for chip in netlist.chips if not isinstance(chip.unit, BoundUnit)]
