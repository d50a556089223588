"""`biohil tune`"""

from pathlib import Path

from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option


def tune(
    scenario: str = argument("SCENARIO", "A bench or a run of the chain; or a circuit to bench."),
    vary: list[str] | None = option("PART", "Change no part but this one. Repeat it."),
    series: str | None = option("NAME", "E6, E12, E24, E48 or E96. E24 unless that fails."),
    profile: list[str] | None = options.PROFILES,
    settings: list[str] | None = options.SETTINGS,
    out: Path = options.OUT,
    no_report: bool = options.NO_REPORT,
    json: bool = options.JSON,
) -> int:
    """Find the fewest changes of part values with which a scenario passes."""
    from biohil.core.errors import warn
    from biohil.hil.cli.tuned import say_tuned
    from biohil.hil.scenario.scenario import from_flags, load
    from biohil.hil.scenario.settings import parse_settings
    from biohil.hil.suite.tune import tune_scenario

    given = ({"bench.profile": profile} if profile else {}) | parse_settings("--set", settings)
    if (path := Path(scenario)).suffix.lower() == ".toml":
        found = load(path, path.stem, given)[0]
    else:
        found = from_flags(path.name, {"bench": {}, "front_end.circuit": scenario}, given)
    parts = [part.strip() for listed in vary or () for part in listed.split(",")]
    with terminal.progress_bars() as start:
        result = tune_scenario(found, parts, series, out, start, page=not no_report)
    for warning in result.warnings:
        warn(warning)
    if json:
        terminal.say_json(result.as_json())
    else:
        say_tuned(result)
    return result.after.exit_status
