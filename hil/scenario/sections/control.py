"""`[control]`: logic that drives the front-end, in lock-step with it."""

import re
from dataclasses import astuple, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from biohil.analog.front_end import FrontEnd
from biohil.analog.lockstep import actuators
from biohil.analog.lockstep.additions import with_switch
from biohil.core.errors import InputError, blaming
from biohil.core.files import require_file
from biohil.core.signals import Format
from biohil.digital.control.controller import compiled
from biohil.digital.control.models import GainSwitch, Model, Restore
from biohil.digital.hdl_tools.design import Design, Port
from biohil.digital.hdl_tools.generate import generate
from biohil.hil.runs.chain.control import Control, ControlWire
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.sections.targets import Name, RtlSection

_OUTPUT = re.compile(r"([A-Za-z_][A-Za-z0-9_$]*)(?:\[([0-9]{1,2})\])?")
_MAX_GAIN_BITS = 8
_OF_OWN_RTL = ("top", "ports", "tie", "parameters", "gain")
_BUILT_IN: dict[str, dict[str, Any]] = {
    "restore": {"drives": {Restore.output: "Srestore"}, "trip_s": 0.1, "hold_s": 0.2},
    "gain": {"drives": {GainSwitch.output: "Sgain"}, "hold_s": 1.0},
}

Role = Literal["clk", "rst", "rst_n", "in_data", "in_valid"]
Seconds = Annotated[float, Field(gt=0, le=3600)]
Volts = Annotated[float, Field(ge=-1000, le=1000)]


class ControlSection(RtlSection):
    name: Literal["restore", "gain"] | None = None
    trip_s: Seconds | None = None
    hold_s: Seconds | None = None

    ports: dict[Role, Name] = Field(default_factory=dict)
    gain: Name | None = None  # the output that sets it

    drives: dict[str, str] = Field(default_factory=dict)  # by output; "" cuts the wire
    low_v: Volts = 0.0
    high_v: Volts = 3.3
    clocks_per_sample: Annotated[int, Field(ge=2, le=100_000)] = 16
    timeout_s: Annotated[float, Field(gt=0, le=86_400)] = 5.0

    @model_validator(mode="before")
    @classmethod
    def _with_the_names_defaults(cls, table: Any) -> Any:
        is_named = isinstance(table, dict) and isinstance(table.get("name"), str)
        return _BUILT_IN.get(table["name"], {}) | table if is_named else table

    @field_validator("drives")
    @classmethod
    def _from_outputs(cls, drives: dict[str, str]) -> dict[str, str]:
        parts = [part.lower() for part in drives.values() if part]
        for output, part in drives.items():
            if not _OUTPUT.fullmatch(output):
                raise ValueError(f'{output!r} is not an output, or a bit of one such as "sel[0]"')
            if parts.count(part.lower()) > 1:
                raise ValueError(f"two outputs drive {part}")
        return drives

    @model_validator(mode="after")
    def _is_one_controller(self) -> Self:
        if bool(self.name) == bool(self.rtl):
            raise ValueError('give either name ("restore" or "gain") or your own rtl')
        if not self.drives:
            raise ValueError('say what each output drives, as in drives = { restore = "V1" }')
        given = self.model_dump(exclude_defaults=True).keys()
        if self.name and (stray := given & _OF_OWN_RTL):
            raise ValueError(f"{min(stray)} is only for your own rtl, not for {self.name}")
        if stray := given & {"trip_s", "hold_s"} - _BUILT_IN.get(self.name or "", {}).keys():
            raise ValueError(f"{min(stray)} is not a setting of {self.name or 'your own rtl'}")
        return self

    def resolve(
        self, front_end: FrontEnd, fmt: Format, search: FileSearch
    ) -> tuple[Control, FrontEnd]:
        """The controller, and the circuit with the parts that it drives."""
        if front_end.has_several_leads:
            raise InputError(
                f"control: it serves a circuit of one lead, which {front_end.name} is not"
            )
        if front_end.engine == "fast":
            raise InputError('front_end.engine: [control] runs in lock-step with "ngspice" only')
        for part in self.drives.values():
            front_end = with_switch(front_end, part)
        model = self.built_in(fmt.rate_hz)
        design = self._design(model, fmt, search)
        gain = model.output if isinstance(model, GainSwitch) else self.gain
        named = [output.partition("[")[0] for output in self.drives]
        with compiled(design, fmt.bits, named) as (build, wiring):
            lines = list(dict.fromkeys(wiring.outputs))
        wires = tuple(
            self._wire(output, lines.index(port), port, front_end)
            for output, port in zip(self.drives, wiring.outputs, strict=True)
            if self.drives[output]
        )
        return Control(
            self.name or build.module.name,
            design,
            tuple(port.name for port in lines),
            wires,
            _gain_line(gain, build.module.find(gain), lines) if gain else None,
            model,
            () if model else design.sources,
        ), front_end

    def built_in(self, rate_hz: float) -> Model | None:
        trip, hold = (max(round((s or 0) * rate_hz), 1) for s in (self.trip_s, self.hold_s))
        return {"restore": Restore(trip, hold), "gain": GainSwitch(hold), None: None}[self.name]

    def _design(self, model: Model | None, fmt: Format, search: FileSearch) -> Design:
        if model:
            design = generate(f"{model.name}_controller", fmt, *astuple(model))
        else:
            sources = tuple(dict.fromkeys(search.find("control.rtl", name) for name in self.rtl))
            for source in sources:
                require_file(source)
            design = Design(sources, **self.model_dump(include={*_OF_OWN_RTL} - {"gain"}))
        return replace(design, clocks_per_sample=self.clocks_per_sample, timeout_s=self.timeout_s)

    def _wire(self, output: str, line: int, port: Port, front_end: FrontEnd) -> ControlWire:
        bit = output.partition("[")[2].rstrip("]")
        lowest, bits = (int(bit), 1) if bit else (0, port.width)
        with blaming(f"control.drives.{output}"):
            logic_v = (self.low_v, self.high_v)
            actuator = actuators.find(front_end.netlist, self.drives[output], logic_v)
            if lowest >= port.width:
                raise InputError(f"{port.name} has only the bits 0 to {port.width - 1}")
            if bits > 1 and isinstance(actuator, actuators.DrivenSwitch):
                raise InputError(f'a switch takes one bit: name it, as in "{port.name}[0]"')
        return ControlWire(line, lowest, bits, actuator)


def _gain_line(name: str, port: Port | None, lines: list[Port]) -> int:
    if port not in lines:
        raise InputError(f"control.gain: {name} is not among the outputs in control.drives")
    if port.width > _MAX_GAIN_BITS:
        raise InputError(
            f"control.gain: {name} has {port.width} bits, not {_MAX_GAIN_BITS} or less"
        )
    return lines.index(port)
