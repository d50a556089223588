"""The manual's tables of keys and metrics say what the code declares, no more and no less."""

import re
import tomllib
from collections import defaultdict
from dataclasses import fields

from biohil.analog.body.model import ELECTRODES
from biohil.codec.catalog import built_in
from biohil.codec.quality import effective_quality
from biohil.digital.adc.sigma_delta import SigmaDeltaAdc
from biohil.digital.hdl_tools.testbench import IDLE_CLOCKS
from biohil.hil.results.metrics import BENCH, CHAIN
from biohil.hil.scenario import manual
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import declared_keys
from biohil.hil.scenario.sections.adc import AdcSection
from biohil.hil.scenario.sections.bench import BenchSection
from biohil.hil.scenario.sections.codec import CodecSection
from biohil.hil.scenario.sections.control import ControlSection
from biohil.hil.scenario.sections.front_end import FrontEndSection
from biohil.hil.scenario.sections.interference import InterferenceSection
from biohil.hil.scenario.sections.signal import _WAVEFORMS
from biohil.hil.scenario.sections.tolerance import _ELECTRODES_PERCENT
from biohil.hil.scenario.tables import Tables

SECTIONS = dict(declared_keys(Tables))
READ_BEFORE_VALIDATION = [("extends",), ("sweep",)]
ENTRIES = [entry for entry in manual.entries() if entry.key not in READ_BEFORE_VALIDATION]


def assert_none(problems):
    assert not problems, "\n" + "\n".join(problems)


def dotted(key):
    return ".".join(key).replace("*", "NAME")


def test_every_key_is_in_a_table():
    """A section that tables share, as `target.hdl` and `detector.hdl` do, is listed once."""
    listed = {(SECTIONS.get(entry.key), entry.key[-1]) for entry in ENTRIES if entry.meaning}
    assert_none([
        f"{dotted(key)} is not documented. Add | `{key[-1]}` | its default | its meaning | to a "
        f"table in docs/ headed | Key of {heading(key)} | Default | Meaning |"
        for key, section in SECTIONS.items()
        if (section, key[-1]) not in listed
    ])  # fmt: skip


def heading(key):
    if key[0] == "block" and len(key) == 3:
        return "`[[block]]`"
    return f"`[{dotted(key[:-1])}]`" if key[1:] else "a scenario"


def test_every_key_in_a_table_is_declared():
    assert_none([
        f"{entry.page} lists {dotted(entry.key)}, which no scenario takes. Mend or remove its row"
        for entry in ENTRIES
        if entry.key not in SECTIONS
    ])  # fmt: skip


def literal(default):
    """The value that a cell begins with, as in "10", "`gel`" or "1; pacemaker 10", if any."""
    if not (found := re.match(r"(?:`([^`]+)`|([-\d][\d.,e]*|\".*\"|\[.*\]))(;|$)", default)):
        return None
    text = found[1] or re.sub(r"(?<=\d),(?=\d)", "", found[2])
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return None if "." in text else text  # another key's name, or a word without its quotes


def defaults_applied_later():
    """Those that a declaration leaves open, since they depend on other keys."""
    for shape, _ in _WAVEFORMS.values():
        yield from ((f"signal.{field.name}", field.default) for field in fields(shape))
    for section, table in (
        ("adc", AdcSection(kind="sigma-delta")),
        ("control", ControlSection(name="restore")),
        ("control", ControlSection(name="gain")),
    ):
        yield from ((f"{section}.{name}", value) for name, value in table)
    search = FileSearch({})
    yield "adc.gain", SigmaDeltaAdc.gain
    yield "adc.sinc_order", AdcSection(oversampling=4).resolve(360).order
    yield "codec.name", CodecSection().find(search).name
    yield "codec.prdn", effective_quality(built_in("hybrid"), None, {}).value
    body = InterferenceSection(mains_common_mode_v=1).resolve(search)
    yield "interference.mains_hz", body.mains.hz
    for name in (name for name in ELECTRODES if ELECTRODES[name] == body.electrodes[0]):
        yield "interference.electrodes", name
    bench = BenchSection().resolve(FrontEndSection(), AdcSection(), None, {}, search)
    yield "bench.profile", bench.profile["name"]
    yield "target.hdl.idle_clocks", IDLE_CLOCKS
    yield "tolerance.electrodes_percent", _ELECTRODES_PERCENT


def declared_defaults():
    defaults = defaultdict(list)
    for key, section in SECTIONS.items():
        field = section.model_fields[key[-1]]
        if not field.is_required():
            defaults[key].append(field.get_default(call_default_factory=True, validated_data={}))
    for name, value in defaults_applied_later():
        defaults[tuple(name.split("."))].append(value)
    return {key: [v for v in values if v is not None] for key, values in defaults.items()}


def test_a_default_in_a_table_is_the_declared_one():
    defaults = declared_defaults()
    assert_none([
        f"{entry.page} gives {dotted(entry.key)} the default {entry.default}, but the code has "
        f"{defaults.get(entry.key) or None}. Mend the row, or say it in words. If the code applies "
        "it after validation, add it to defaults_applied_later()"
        for entry in ENTRIES
        if (value := literal(entry.default)) is not None
        if entry.key in SECTIONS and value not in defaults.get(entry.key, ())
    ])  # fmt: skip


def test_a_default_that_is_a_number_is_in_a_table():
    stated = [(SECTIONS.get(key), key[-1], literal(default)) for key, default, *_ in ENTRIES]
    assert_none([
        f"{dotted(key)} has the default {default:g}. Put that in its row's column Default"
        for key, section in SECTIONS.items()
        if type(default := section.model_fields[key[-1]].default) in (int, float) and default
        if (section, key[-1], default) not in stated
    ])  # fmt: skip


def listed_metrics():
    """With each one's page. A name with a dot, as `budget.link`, is a stage's or a target's."""
    return {
        name: page
        for page, row in manual.rows()
        for name in re.findall(r"`(\w+)`", row.get("Metric", ""))
    }


def test_every_metric_is_in_a_table():
    assert_none([
        f"{name} is not documented. Add | `{name}` | its meaning | to a table in docs/ headed "
        "| Metric | Meaning |"
        for name in sorted({*CHAIN, *BENCH} - listed_metrics().keys())
    ])  # fmt: skip


def test_every_metric_in_a_table_is_declared():
    assert_none([
        f"{page} lists the metric {name}, which hil/results/metrics.py does not declare"
        for name, page in listed_metrics().items()
        if name not in CHAIN and name not in BENCH
    ])  # fmt: skip
