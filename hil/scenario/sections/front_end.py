"""The `[front_end]` table: which circuit, how it is connected, and which engine runs it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from biohil.analog import circuits, loading
from biohil.analog.conditions import COLDEST_C, HOTTEST_C
from biohil.analog.front_end import FrontEnd
from biohil.analog.ports import MOST_ELECTRODES, MOST_OUTPUTS, right_leg_among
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
    """A resolved scenario must not name ports that its circuit does not have."""
    circuit = given.get("circuit") or ""
    is_named = given.get("electrodes") or given.get("outputs") or circuit == circuits.TWELVE_LEAD
    return None if is_named or circuit.lower().endswith(_MAY_BE_A_DRAWING) else nets


class FrontEndSection(Section):
    circuit: str | None = None  # built in, a netlist, a drawing or "none"; default: the kind's
    engine: Literal["auto", "ngspice", "fast"] = "auto"
    notch_hz: Literal[0, 50, 60] | None = None
    parts: dict[str, str | float] = Field(default={})
    as_built: dict[str, str | float] = Field(default={})
    noise: bool = True
    subckt: str | None = None
    electrodes: (
        Annotated[dict[str, str], Field(min_length=2, max_length=MOST_ELECTRODES)] | None
    ) = None
    outputs: Annotated[dict[str, str], Field(min_length=1, max_length=MOST_OUTPUTS)] | None = None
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

    @field_validator("electrodes", "outputs", mode="before")
    @classmethod
    def _with_nets_as_names(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {name: str(net) if type(net) is int else net for name, net in table.items()}

    @model_validator(mode="after")
    def _has_one_kind_of_ports(self) -> Self:
        has_its_own = self.circuit == circuits.TWELVE_LEAD
        if (self.electrodes or self.outputs or has_its_own) and (self.inputs or self.output):
            raise ValueError(
                "give electrodes and outputs, or inputs and output, but not both kinds"
            )
        if bool(self.electrodes) != bool(self.outputs) and not has_its_own:
            raise ValueError(
                'electrodes and outputs go together, as in electrodes = { RA = "ra", LA = "la" }'
                ' and outputs = { I = "out" }'
            )
        return self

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
        settings = _with_the_right_leg_apart(settings)
        if name in circuits.NAMES:
            text, settings = circuits.build(name, self.notch_hz, settings)
            return loading.load(name, Schematic.from_text(text, name), settings)
        if (
            name.replace("-", "").isalpha()
            and not (search.folder_of("front_end.circuit") / name).exists()
        ):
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


def _with_the_right_leg_apart(settings: loading.CircuitSettings) -> loading.CircuitSettings:
    """Listed among the electrodes, it is the reference."""
    electrodes = dict(settings.electrodes or {})
    if (leg := right_leg_among(electrodes)) is None:
        return settings
    net = electrodes.pop(leg)
    if (settings.reference or net).lower() != net.lower():
        raise InputError(f"front_end.electrodes.{leg}: it is not on front_end.reference")
    return replace(settings, electrodes=electrodes, reference=net)


def _leaves(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
