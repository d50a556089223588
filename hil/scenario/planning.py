"""From a scenario's tables to the plan of a run: every file found, every name resolved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from biohil.analog.electrodes import with_electrodes
from biohil.analog.front_end import FrontEnd
from biohil.analog.lockstep.additions import read_against
from biohil.analog.models.op_amp import OurChip
from biohil.core.cache import content_key, source_key
from biohil.core.errors import InputError, blaming, suggest, warn
from biohil.core.files import sha256
from biohil.core.metrics import Limits
from biohil.core.signals import Format, Source
from biohil.hil.results.metrics import BATTERY_METRICS, CHAIN, YIELDS
from biohil.hil.results.versions import analog_versions, python_versions
from biohil.hil.runs.bench.plan import BenchPlan
from biohil.hil.runs.bench.run import run_bench
from biohil.hil.runs.capture.run import run_with_capture
from biohil.hil.runs.chain.fidelity import BAND_HZ, REFERENCE_HZ
from biohil.hil.runs.chain.plan import Analog, Plan
from biohil.hil.runs.chain.run import stages_of
from biohil.hil.runs.encoding import Encoding
from biohil.hil.runs.tolerance.chain import run_with_tolerance
from biohil.hil.runs.tolerance.study import Study
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.placement import channels_for, on_the_electrodes
from biohil.hil.scenario.replay import Work, run_and_keep_worst, standing_alone
from biohil.hil.scenario.scenario import Scenario, load
from biohil.hil.scenario.section import plain_limits
from biohil.hil.scenario.sections.block import Surroundings, place_blocks
from biohil.hil.scenario.sections.signal import SignalSection
from biohil.hil.scenario.sections.targets import TARGETS, require_figure
from biohil.hil.scenario.sections.tolerance import Bench
from biohil.hil.scenario.tables import Tables
from biohil.signals import annotations_of, as_codes, volts_per_unit


def plan_work(scenario: Scenario) -> tuple[Work, tuple[Path, ...]]:
    """What runs the scenario, here or on another machine, and the files that it reads."""
    tables, search = scenario.tables, scenario.layers.search
    limits = plain_limits(tables.limits)
    if tables.verify:
        from biohil.hil.runs.verify.run import run_verify

        reference = tables.block.get("1", tables.codec)
        verification = tables.verify.resolve(
            reference, tables.target, tables.named_targets, search, tables.seed, limits
        )
        return partial(run_verify, verification), verification.files
    if tables.bench:
        bench = plan_bench(tables, search)
        if study := plan_study(tables, bench.front_end, bench.first.limits):
            first = replace(bench.first, limits=study.of_each_draw(bench.first.limits))
            bench = replace(bench, first=first)
        work: Work = partial(run_bench, bench, study)
        files = bench.files
    else:
        assert tables.signal is not None
        plan = plan_chain(tables, tables.signal, search)
        work, files = partial(run_with_capture, plan), plan.files
        if study := plan_study(tables, plan.analog.front_end if plan.analog else None, limits):
            plan = replace(plan, limits=study.of_each_draw(limits))
            work = partial(run_with_tolerance, plan, study)
    if study:
        work = partial(run_and_keep_worst, work, standing_alone(scenario.layers))
    return work, files


def plan_bench(tables: Tables, search: FileSearch) -> BenchPlan:
    assert tables.bench is not None
    limits = plain_limits(tables.limits)
    return tables.bench.resolve(tables.front_end, tables.adc, tables.in_use, limits, search)


def plan_study(tables: Tables, front_end: FrontEnd | None, limits: Limits) -> Study | None:
    if tables.tolerance:
        bench: Bench = "in use" if tables.in_use else "plain" if tables.bench else None
        return tables.tolerance.resolve(front_end, limits, tables.seed, bench)
    for name in (name for name in YIELDS if name in limits):
        raise InputError(f"limits.{name}: it needs a [tolerance] table")
    return None


def plan_of(path: Path, settings: Mapping[str, Any]) -> Plan:
    """The plan of a scenario that is one run of the chain, less its targets."""
    scenario, *others = load(path, path.stem, {**settings, "run.targets": ["reference"]})
    if others or scenario.tables.signal is None:
        raise InputError(f"{path}: a stimulus needs a scenario with a [signal] and no [sweep]")
    with scenario.blaming():
        return plan_chain(scenario.tables, scenario.tables.signal, scenario.layers.search)


def plan_chain(tables: Tables, signal: SignalSection, search: FileSearch) -> Plan:
    limits = plain_limits(tables.limits)
    front_end = tables.front_end.resolve(signal.kind, search)
    usual = partial(channels_for, front_end) if front_end and not front_end.is_a_pair else None
    source = signal.resolve(search, tables.seed, usual)
    annotations = annotations_of(source)
    analog = _analog(tables, front_end, source, search)
    if analog is None:
        with blaming("signal"):
            source = as_codes(source)
    else:
        analog, source = on_the_electrodes(analog, source)
    names = [name for name in dict.fromkeys(tables.run.targets) if name != "reference"]
    for name in (name for name in names if name not in TARGETS):
        raise InputError(f"run.targets: there is no target {name!r}: {suggest(name, TARGETS)}")
    used = {*names, *(["arm"] if tables.power else [])}
    for name in tables.target.model_dump(exclude_defaults=True).keys() - used:
        warn(f"[target.{name}] is set up, but does not run: run.targets leaves it out")
    acquisition = tables.target.board.acquisition(analog) if "board" in names else None
    injected = [name for name in names if not (acquisition and name == "board")]
    codec, params, quality = tables.codec.resolve(search)
    targets = tuple(tables.target.resolve(name, search, codec) for name in injected)
    for name in (name for name in BATTERY_METRICS if name in limits and not tables.power):
        raise InputError(f"limits.{name}: it needs a [power] table")
    link = tables.link.resolve(source.samples / source.rate_hz) if tables.link else None
    low_hz, high_hz = signal.band_hz or BAND_HZ[signal.kind]
    encoding = Encoding(codec, params, quality, targets)
    plan = Plan(
        source,
        signal.kind,
        (low_hz, high_hz),
        analog,
        encoding,
        limits,
        tables.seed,
        annotations,
        link,
        acquisition,
        tables.power.resolve(tables.target.arm, search, codec) if tables.power else None,
    )
    with blaming("adc"):
        fmt = plan.fmt
    plan = _with_blocks(plan, fmt, tables, search)
    _require_metrics(plan)
    with blaming("codec"):
        encoding.check(plan.encoder_fmt)
    return plan


def _with_blocks(plan: Plan, fmt: Format, tables: Tables, search: FileSearch) -> Plan:
    if not (tables.block or tables.detector):
        return plan
    if plan.acquisition:
        raise InputError(
            'target.board.mode: with "acquire" a board runs no [[block]] or [detector]'
        )
    around = Surroundings(search, tables.target, plan)
    taken = (*_budget_names(plan), *TARGETS, "signal", "chain", "budget", "detector")
    blocks = place_blocks(tables.block, fmt, REFERENCE_HZ[plan.kind], around, taken)
    plan = replace(plan, blocks=tuple(blocks))
    if tables.detector is None:
        return plan
    leads = [channel.name for channel in plan.source.channels]
    return replace(plan, detector=tables.detector.resolve(plan.encoder_fmt, leads, around))


def _analog(
    tables: Tables, front_end: FrontEnd | None, source: Source, search: FileSearch
) -> Analog | None:
    if front_end is None:
        if tables.interference.model_dump(exclude_defaults=True):
            raise InputError('interference: it needs a circuit, and front_end.circuit is "none"')
        if tables.control:
            raise InputError('control: it needs a circuit, and front_end.circuit is "none"')
        if tables.adc.model_dump(exclude_defaults=True):
            warn('[adc] has no effect: with circuit = "none" the record\'s own codes are used')
        return None
    with blaming("signal"):
        for channel in source.channels:
            volts_per_unit(channel)
    body = with_electrodes(tables.interference.resolve(search, front_end), front_end)
    adc = tables.adc.resolve(source.rate_hz)
    control = None
    if tables.control:
        control, front_end = tables.control.resolve(front_end, adc.format(1), search)
        front_end = control.holding(front_end, [0] * len(control.lines))
    if net := tables.adc.negative_input:
        front_end = read_against(front_end, net, "adc.negative_input")
    duration_s = source.samples / source.rate_hz
    for key in ("offset_step", "lead_off"):
        if (event := getattr(tables.interference, key)) and event.at_s >= duration_s:
            raise InputError(
                f"interference.{key}.at_s: the run ends at {duration_s:g} s, before that time"
            )
    if control:
        return Analog(body, front_end, adc, None, control)
    key = _analog_key(tables, front_end, (*source.files, *body.files, *front_end.files))
    return Analog(body, front_end, adc, key)


def _analog_key(tables: Tables, front_end: FrontEnd, files: Iterable[Path]) -> str:
    has_makers_models = not all(isinstance(chip, OurChip) for chip in front_end.netlist.chips)
    needs_ngspice = front_end.engine != "fast" or has_makers_models  # asking its version is slow
    return content_key(
        tables.model_dump_json(include={"seed", "signal", "interference", "front_end"}),
        repr(tables.adc.negative_input),
        *map(sha256, files),
        source_key("analog", "core", "hil", "signals"),
        repr(analog_versions() if needs_ngspice else python_versions()),
    )


def _budget_names(plan: Plan) -> list[str]:
    return [name for stage in stages_of(plan)[1:] for name in (stage.name, *dict(stage.parts))]


def _require_metrics(plan: Plan) -> None:
    known = [*CHAIN, *(f"budget.{name}" for name in _budget_names(plan))]
    figures: dict[str, Sequence[str]] = {t.name: t.figures for t in plan.encoding.targets}
    if plan.acquisition:
        figures["board"] = plan.acquisition.figures
    for block in plan.all_blocks:
        figures[block.name] = [f"{t.name}.{f}" for t in block.targets.values() for f in t.figures]
    for name in plan.limits:
        owner, _, figure = name.partition(".")
        if figure.endswith("bit_exact"):
            raise InputError(f"limits.{name}: every target is always checked for equal bytes")
        if owner in figures:
            require_figure(name, figures[owner])
        elif name not in known:
            of_targets = (f"{target}.{each}" for target in figures for each in figures[target])
            hint = suggest(name, [*known, *of_targets])
            raise InputError(f"limits.{name}: there is no such metric; {hint}")
