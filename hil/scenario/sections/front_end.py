"""The `[front_end]` table: which circuit, how it is connected, and which engine runs it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, ValidationInfo, field_validator

from biohil.analog import circuits, loading
from biohil.analog.conditions import COLDEST_C, HOTTEST_C
from biohil.analog.front_end import FrontEnd
from biohil.analog.schematic.readers import is_drawing
from biohil.analog.spice_reader.flatten import Schematic
from biohil.core.errors import InputError, suggest
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section
from biohil.hil.scenario.sections.models import ModelSection, read_library

Volts = Annotated[float, Field(ge=-1000, le=1000)]
Celsius = Annotated[float, Field(ge=COLDEST_C, le=HOTTEST_C)]
Travel = Annotated[float, Field(ge=0, le=1)]
T = TypeVar("T")

_MAY_BE_A_DRAWING = (".kicad_sch", ".sch", ".asc", ".net", ".xml")


def _usual(given: dict[str, Any], nets: T) -> T | None:
    """A resolved scenario must not name ports that a drawing does not have."""
    return None if (given.get("circuit") or "").lower().endswith(_MAY_BE_A_DRAWING) else nets


class FrontEndSection(Section):
    circuit: str | None = None  # built in, a netlist, a drawing or "none"; default: the kind's
    engine: Literal["auto", "ngspice", "fast"] = "auto"
    notch_hz: Literal[0, 50, 60] | None = None
    parts: dict[str, str | float] = Field(default={})
    as_built: dict[str, str | float] = Field(default={})
    noise: bool = True
    subckt: str | None = None
    inputs: Annotated[list[str], Field(min_length=1, max_length=2)] | None = Field(
        default_factory=lambda given: _usual(given, list(loading.USUAL_INPUTS))
    )
    output: str | None = Field(default_factory=lambda given: _usual(given, loading.USUAL_OUTPUT))
    reference: str | None = None
    ground: str | None = None
    positions: dict[str, Travel | str] = Field(default={})
    omit: list[str] = Field(default=[])
    models: dict[str, ModelSection] = Field(default={})
    library: str | None = None  # a file of the user's own chips
    supplies_v: dict[str, Volts] = Field(default={})
    common_mode_v: Volts | None = None
    temperature_c: Celsius | None = None  # default: the file's own, or else 27

    @field_validator("inputs", "output", "reference", "ground", "omit", mode="before")
    @classmethod
    def _as_names(cls, nets: Any, info: ValidationInfo) -> Any:
        """So that `--set` needs no quotes for `inputs=a,b`, and nets can be numbers."""
        if info.field_name not in ("inputs", "omit"):
            return str(nets) if type(nets) is int else nets
        nets = str(nets).split(",") if type(nets) in (str, int) else nets
        if not isinstance(nets, list):
            return nets
        return [str(net).strip() if type(net) in (str, int) else net for net in nets]

    @field_validator("parts", "as_built", mode="before")
    @classmethod
    def _with_dotted_names(cls, parts: Any) -> Any:
        """TOML reads `X1.R3 = ...` as a table within a table."""
        return dict(_leaves(parts, "")) if isinstance(parts, dict) else parts

    def resolve(self, kind: Literal["ecg", "emg"], search: FileSearch) -> FrontEnd | None:
        name = self.circuit or kind
        if name == "none":
            return None
        if self.notch_hz is not None and name not in circuits.DEFAULT_NOTCH_HZ:
            raise InputError(
                f"front_end.notch_hz: it tunes only {' and '.join(circuits.DEFAULT_NOTCH_HZ)};"
                f" change the parts of {name} with front_end.parts"
            )
        own = [search.find("front_end.library", self.library)] if self.library else []
        library = read_library(own)
        settings = loading.CircuitSettings(
            **self.model_dump(exclude={"circuit", "notch_hz", "models", "library"}),
            models={part: model.resolve(part, library) for part, model in self.models.items()},
            library=library,
        )
        if name in circuits.NAMES:
            text, settings = circuits.build(name, self.notch_hz, settings)
            return loading.load(name, Schematic.from_text(text, name), settings)
        if name.isalpha() and not (search.folder_of("front_end.circuit") / name).exists():
            hint = suggest(name, (*circuits.NAMES, "none"))
            raise InputError(f"front_end.circuit: {name!r} is not a circuit or a file; {hint}")
        path = search.find("front_end.circuit", name)
        if path.suffix.lower() == ".toml":
            raise InputError(f"{name} is a scenario, not a circuit; start it with `biohil run`")
        if is_drawing(path):
            inputs = self.inputs if "inputs" in self.model_fields_set else None
            output = self.output if "output" in self.model_fields_set else None
            from biohil.analog.schematic.circuit.load import load_drawing

            return load_drawing(path, replace(settings, inputs=inputs, output=output))
        return loading.load(path.name, Schematic.from_file(path), settings)


def _leaves(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
