"""`biohil init`"""

import os
from pathlib import Path

from biohil.core.errors import InputError
from biohil.core.files import staged_file
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument

_USUAL = Path("scenario.toml")
_FOR_A_DESIGN = """\
format = 1

[bench]
profile = "monitor"  # or diagnostic, holter or emg; a list may add safety

[adc]
vref_v = 3.3  # the top of your ADC's range

[front_end]
"""


def init(
    path: Path = argument("[FILE]", "The file to write, or a design to start from.", _USUAL),
    json: bool = options.JSON,
) -> None:
    """Write a starter scenario to edit. For a design, it has the ports and supplies found there."""
    from importlib.resources import files

    from biohil.analog.schematic.circuit.starter import is_design

    design = path if is_design(path) else None
    if design or path.is_dir():
        path = _USUAL if design else path / _USUAL
    if path.exists():
        advice = "move it away" if design else "give another name"
        raise InputError(f"{path}: it already exists; {advice}")
    starter = files("biohil") / "scenarios" / "_starter.toml"
    text = _for_a_design(design) if design else starter.read_bytes()
    with staged_file(path) as draft:
        draft.write_bytes(text)
    if json:
        terminal.say_json({"scenario": str(path)})
    else:
        terminal.say(f"wrote {path}; run it with: biohil run {path}")


def _for_a_design(design: Path) -> bytes:
    from biohil.analog.netlist.wiring import as_toml
    from biohil.analog.schematic.circuit.starter import front_end_lines

    lines = [f"circuit = {as_toml(os.fspath(design))}", *front_end_lines(design), ""]
    return (_FOR_A_DESIGN + "\n".join(lines)).encode(errors="replace")
