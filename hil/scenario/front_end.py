"""The `[front_end]` table."""

from typing import TYPE_CHECKING, Literal

from biohil.hil.scenario.places import Places
from biohil.hil.scenario.section import Section

if TYPE_CHECKING:
    from biohil.analog.front_end import FrontEnd


class FrontEndSection(Section):
    circuit: Literal["paper", "ecg", "emg", "none"] | None = None  # default: the signal's kind
    engine: Literal["auto", "ngspice", "fast"] = "auto"
    notch_hz: Literal[0, 50, 60] | None = None
    parts: dict[str, str | float] = {}  # noqa: RUF012 - pydantic copies it
    noise: bool = True

    def resolve(self, kind: Literal["ecg", "emg"], places: Places) -> "FrontEnd | None":
        from biohil.analog import circuits
        from biohil.analog.front_end import FrontEnd
        from biohil.analog.netlist.parts import parts_of, with_values
        from biohil.analog.spice.flatten import Schematic
        from biohil.analog.spice.numbers import number
        from biohil.core.errors import InputError, suggest

        name = self.circuit or kind
        if name == "none":
            return None
        notch_hz = (
            circuits.DEFAULT_NOTCH_HZ.get(name, 0) if self.notch_hz is None else self.notch_hz
        )
        text, stages = circuits.build(name, notch_hz)
        schematic = Schematic.from_text(text, name)
        netlist = schematic.flatten(schematic.top, {})
        values = {}
        for part, value in self.parts.items():
            if part not in parts_of(netlist):
                raise InputError(
                    f"front_end.parts.{part}: no such part; {suggest(part, parts_of(netlist))}"
                )
            values[part] = number(value) if isinstance(value, str) else value
        return FrontEnd(
            name, with_values(netlist, values), engine=self.engine, noise=self.noise, stages=stages
        )
