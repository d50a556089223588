"""`biohil parts`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option

if TYPE_CHECKING:
    from biohil.analog.models.library import LibraryChip


def parts(
    name: str | None = argument("[NAME]", "A chip's name or ordering code.", None),
    library: Path | None = option("FILE", "A file of your own chips.", "--library"),
    json: bool = options.JSON,
) -> None:
    """List the library's chips, or show one with its pins, figures and their sources."""
    from biohil.hil.scenario.sections.models import read_library

    known = read_library([library] if library else [])
    chips = known.chips if name is None else {name: known.get(name, "NAME")}
    described = [_described(chips[key]) for key in sorted(chips)]
    if json:
        listed = {"parts": {chip["name"]: chip for chip in described}}
        terminal.say_json(listed if name is None else described[0])
    elif name is None:
        terminal.say_table(map(_row, described), ("chip", "kind", "units", "confirmed", ""))
    else:
        _show(described[0])


def _described(chip: "LibraryChip") -> dict[str, Any]:
    family = chip.family
    return {
        "name": chip.name,
        "other_names": chip.names[1:],
        "kind": family.kind,
        "units": chip.binding().units,
        "summary": family.summary,
        "conditions": family.conditions,
        "not_modelled": family.not_modelled,
        "packages": {
            package: {pad: str(role) for pad, role in pads.items()}
            for package, pads in chip.pinouts.items()
        },
        "model_pins": [str(role) for role in chip.binding().model_pins.values()],
        "pins_source": family.pins_source,
        "figures": {
            f"{stage}.{key}".removeprefix("."): {**f._asdict(), "confirmed": f.is_confirmed}
            for stage in ("", *chip.stages)
            for key, f in chip.figures(stage).items()
        },
    }


def _row(chip: dict[str, Any]) -> tuple[str, ...]:
    confirmed = [figure["confirmed"] for figure in chip["figures"].values()]
    share = f"{sum(confirmed)} of {len(confirmed)}"
    return chip["name"], chip["kind"], str(chip["units"]), share, chip["summary"]


def _show(chip: dict[str, Any]) -> None:
    terminal.say(f"{', '.join([chip['name'], *chip['other_names']])}: {chip['kind']}")
    notes = {key.replace("_", " "): chip[key] for key in ("summary", "conditions", "not_modelled")}
    for package, pads in chip["packages"].items():
        notes[package] = " ".join(f"{pad}={role}" for pad, role in pads.items())
    notes["on an X line"] = " ".join(chip["model_pins"])
    notes["pins' source"] = chip["pins_source"]
    terminal.say_table((row for row in notes.items() if row[1]), indent=2)
    terminal.say()
    rows = (
        (key, _text(f["value"]), f["source"] + " (unconfirmed)" * (not f["confirmed"]))
        for key, f in chip["figures"].items()
    )
    terminal.say_table(rows, ("figure", "value", "source"))


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:,.10g}" if isinstance(value, float) else str(value)
