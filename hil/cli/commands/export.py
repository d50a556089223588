"""`biohil export`"""

from pathlib import Path

from biohil.core.errors import InputError
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option


def export(
    what: str = argument("netlist|verilog|firmware|vectors|stimulus|schema"),
    output: Path = option("DIR", "The folder to write into.", "-o", "--output", default=...),
    name: str | None = argument("[NAME]", "A codec, a module, a circuit or a scenario.", None),
    bits: int | None = option("N", "For verilog and vectors; 10 by default.", min=8, max=24),
    channels: int | None = option("N", "For verilog and vectors; 1 by default.", min=1, max=16),
    fixture: str | None = option("NAME", "For netlist: a test of the bench, a metric, or all."),
    profile: list[str] | None = options.PROFILES,
    param: list[str] | None = options.PARAMS,
    settings: list[str] | None = options.SETTINGS,
    json: bool = options.JSON,
) -> None:
    """Write files that other tools can use without biohil."""
    from biohil.core.files import staged
    from biohil.hil.cli.exports import export_into
    from biohil.hil.scenario.settings import parse_params, parse_settings

    given = {
        "bits": bits,
        "channels": channels,
        "fixture": fixture,
        "profile": profile or None,
        "param": parse_params(param) or None,
        "set": parse_settings("--set", settings) or None,
    }
    with staged(output) as stage:
        export_into(stage, what, name, {key: v for key, v in given.items() if v is not None})
        written = sorted(p.relative_to(stage) for p in stage.rglob("*") if p.is_file())
        if name and Path(name).resolve() in [(output / path).resolve() for path in written]:
            raise InputError(f"{name}: the export would replace it; choose another folder")
    files = [str(output / path) for path in written]
    if json:
        terminal.say_json({"files": files})
    else:
        terminal.say_table([file] for file in files)
        if what == "stimulus":
            terminal.say((output / "README.txt").read_text(encoding="utf-8").partition("\n")[0])
