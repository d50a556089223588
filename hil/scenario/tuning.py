"""The plan for tuning a scenario, and the scenario that holds the new values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from biohil.analog.tuning.series import SERIES
from biohil.core.errors import InputError, collecting_warnings, suggest
from biohil.hil.runs.tune.plan import TunePlan
from biohil.hil.scenario.layers import Key
from biohil.hil.scenario.planning import plan_bench, plan_chain, plan_study
from biohil.hil.scenario.replay import from_anywhere, scenario_text
from biohil.hil.scenario.scenario import Scenario
from biohil.hil.scenario.section import plain_limits
from biohil.hil.scenario.sections.bench import BenchSection

HEADING = "# Written by biohil tune."

_PARTS = ("front_end", "parts")


def plan_tuning(scenario: Scenario, vary: Sequence[str], series: str | None) -> TunePlan:
    tables, search = scenario.tables, scenario.layers.search
    if series is not None and (series := series.upper()) not in SERIES:
        raise InputError(f"--series: there is no series {series!r}; {suggest('', SERIES)}")
    with scenario.blaming(), collecting_warnings():  # the runs give the same warnings
        _require_a_design(scenario)
        if tables.signal is None:
            chain, bench = None, plan_bench(tables, search)
            design, limits = bench.front_end, bench.first.limits
        else:
            chain = plan_chain(tables, tables.signal, search)
            assert chain.analog
            design, limits = chain.analog.front_end, plain_limits(tables.limits)
            beside = BenchSection(profile="emg" if chain.kind == "emg" else "monitor")
            bench = beside.resolve(tables.front_end, tables.adc, None, {}, search)
        study = plan_study(tables, design, limits)
    if study and chain:
        chain = replace(chain, limits=study.of_each_draw(limits))
    elif study:
        bench = replace(bench, first=replace(bench.first, limits=study.of_each_draw(limits)))
    return TunePlan(design, bench, chain, study, vary, series)


def _require_a_design(scenario: Scenario) -> None:
    tables = scenario.tables
    if tables.verify:
        raise InputError("verify: it has no circuit to tune; give a bench or a run of the chain")
    if tables.front_end.circuit == "none":
        raise InputError('front_end.circuit: "none" has no parts to tune')
    if tables.front_end.as_built:
        raise InputError("front_end.as_built: this is one board; tune the design it was built from")
    if scenario.swept:
        raise InputError("sweep: tune takes one run; choose one with --set sweep.KEY=[VALUE]")


def tuned_text(scenario: Scenario, parts: Mapping[str, str], description: str = "") -> str:
    """It extends the scenario's file, and adds what the command line gave, and the new values."""
    layers = scenario.layers
    values: dict[Key, Any] = {}
    if scenario.path:
        values["extends",] = os.path.abspath(scenario.path)  # noqa: PTH100 - links stay links
    given = (key for key in layers.values if not layers.origins[key].text)
    values |= {key: from_anywhere(layers, key) for key in given}
    values |= {("description",): description} if description else {}
    written = {".".join(key[2:]).lower(): key for key in layers.values if key[:2] == _PARTS}
    values |= {written.get(name.lower(), (*_PARTS, name)): text for name, text in parts.items()}
    return f"{HEADING}\n{scenario_text(values)}"


def reads(scenario: Scenario, path: Path) -> bool:
    """Whether that file is the scenario, or one of its bases."""
    files = {Path(origin.label) for origin in scenario.layers.origins.values() if origin.text}
    own = files | {scenario.path} if scenario.path else files
    return path.exists() and any(path.samefile(file) for file in own)
