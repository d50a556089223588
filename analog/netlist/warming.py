"""A circuit's own parts and its SPICE models at another temperature. The engines warm diodes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from biohil.analog.netlist.model import CircuitSource, Element, Netlist, Noise, Passive
from biohil.core.errors import InputError, collecting_warnings


def warmed(netlist: Netlist, celsius: float) -> Netlist:
    was_c = netlist.conditions.temperature_c
    if netlist.read_at:
        with collecting_warnings():  # they were given when it was first read
            before, after = netlist.read_at(was_c), netlist.read_at(celsius)
        pairs = zip(before.chips, after.chips, strict=True)
        models = {was.name: (was.alone, now.alone) for was, now in pairs}
        elements = _as_read(netlist.elements, before.elements, after.elements)
        alone = [_as_read(c.alone, *models.get(c.name, ((), ()))) for c in netlist.chips]
    else:
        elements = _drifted(netlist.elements, was_c, celsius)
        alone = [_drifted(chip.alone, was_c, celsius) for chip in netlist.chips]
    chips = (replace(c, alone=tuple(a)) for c, a in zip(netlist.chips, alone, strict=True))
    return replace(netlist, elements=tuple(elements), chips=tuple(chips))


def _drifted(elements: Sequence[Element], was_c: float, celsius: float) -> Iterator[Element]:
    for e in elements:
        if isinstance(e, Passive) and (now := e.drift.factor(celsius)) != e.drift.factor(was_c):
            yield _scaled(e, now / e.drift.factor(was_c))
        else:
            yield e


def _as_read(
    elements: Sequence[Element], before: Sequence[Element], after: Sequence[Element]
) -> Iterator[Element]:
    """A value moves by as much as the file's does, since the scenario may have given another."""
    old, new = ({e.name: e for e in each} for each in (before, after))
    for e in elements:
        match e, old.get(e.name), new.get(e.name):
            case Noise(), Noise(), _ if isinstance(old.get(e.chip), Passive):
                continue  # a resistor's own, which follows it below
            case Passive() as part, Passive() as was, Passive() as now:
                yield replace(_scaled(part, now.value / was.value), noisy=now.noisy)
                if isinstance(noise := new.get(f"{e.name}.noise"), Noise):
                    density = noise.a_per_root_hz * abs(was.value / part.value) ** 0.5
                    yield replace(noise, a_per_root_hz=density)
            case CircuitSource(law=float(own)) as source, CircuitSource(
                law=float(was_law)
            ), CircuitSource(law=float(law)):
                yield replace(source, law=own + law - was_law)
            case _, was_read, now_read:
                yield now_read if now_read and now_read != was_read else e


def _scaled(part: Passive, ratio: float) -> Passive:
    if ratio <= 0:
        raise InputError(
            f"{part.origin}: {part.name}: at some temperatures its drift leaves nothing"
        )
    return replace(part, value=part.value * ratio, factor=part.factor * ratio)
