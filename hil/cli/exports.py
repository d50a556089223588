"""What `biohil export` can write, and which options each kind takes."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from biohil.analog.export import netlist_text
from biohil.codec.catalog import built_in
from biohil.codec.user import load_codec
from biohil.codec.user.blocks import load_block
from biohil.core.errors import InputError, suggest
from biohil.core.signals import Format
from biohil.digital.adc.oversampled import OversampledSar
from biohil.digital.adc.sar import SarAdc
from biohil.digital.firmware.build import export_firmware
from biohil.digital.hdl_tools.generate import MODULES
from biohil.digital.verify.export import export_vectors, export_verilog
from biohil.hil.runs.bench.export import export_fixtures
from biohil.hil.runs.capture.export import export_stimulus
from biohil.hil.scenario.planning import plan_bench, plan_of
from biohil.hil.scenario.scenario import DEMO, Scenario, from_flags, load

Options = Mapping[str, Any]

_RATE_HZ = 360  # only the controllers' times and the filter depend on it
_OVERSAMPLING = 16
_VERILOG_KEYS = {
    "restore": ("control.trip_s", "control.hold_s", "adc.rate_hz"),
    "gain": ("control.hold_s", "adc.rate_hz"),
    "filter": ("adc.rate_hz",),
    "decimator": ("adc.oversampling", "adc.sinc_order", "adc.extra_bits"),
}


def export_into(folder: Path, what: str, name: str | None, options: Options) -> None:
    if what not in _KINDS:
        raise InputError(f"there is no export {what!r}; {suggest(what, _KINDS)}")
    write, taken = _KINDS[what]
    if unused := options.keys() - taken:
        raise InputError(f"export {what} takes no --{min(unused)}")
    write(folder, name, options)


def _format(options: Options) -> Format:
    bits = options.get("bits", SarAdc.bits)
    return Format(bits, 1 << (bits - 1), _RATE_HZ, options.get("channels", 1))


def _verilog(folder: Path, name: str | None, options: Options) -> None:
    name, fmt, given = name or "hybrid", _format(options), options.get("set", {})
    keys = _VERILOG_KEYS.get(name, ())
    if "param" in options and name != "filter":
        raise InputError("export verilog takes --param only for filter")
    if name in MODULES and (unused := given.keys() - keys):
        hint = suggest(min(unused), keys)
        raise InputError(f"--set: the Verilog of {name} has no setting {min(unused)}; {hint}")
    if name == "filter":
        _filter_verilog(folder, fmt, options)
    elif keys and "channels" in options:
        raise InputError(f"{name} works on one lead, so it takes no --channels")
    else:
        export_verilog(name, fmt, folder, **(_settings(name, fmt, given) if keys else {}))


def _filter_verilog(folder: Path, fmt: Format, options: Options) -> None:
    """Its heading lists the params that the firmware's filter.c takes for the same filter."""
    tables = from_flags("export", {"signal.sample": "ecg"}, options.get("set", {})).tables
    fmt = replace(fmt, rate_hz=tables.adc.resolve(_RATE_HZ).rate_hz)
    settings = load_block("filter").target_params(fmt, options.get("param", {}))
    export_verilog("filter", fmt, folder, **{name: int(v) for name, v in settings.items()})


def _settings(name: str, fmt: Format, given: Options) -> dict[str, int]:
    """Those that a scenario with these keys would simulate."""
    own = {"adc.oversampling": _OVERSAMPLING} if name == "decimator" else {"control.name": name}
    flags = {"signal.sample": "ecg", "adc.bits": fmt.bits, **own}
    tables = from_flags("export", flags, given).tables
    adc = tables.adc.resolve(_RATE_HZ)
    if tables.control and (model := tables.control.built_in(adc.rate_hz)):
        return {f"{key}_samples": count for key, count in asdict(model).items()}
    if not isinstance(adc, OversampledSar):
        raise InputError("adc.oversampling: a decimator needs 2 or more")
    return {"oversampling": adc.oversampling, "order": adc.order, "dropped_bits": adc.dropped_bits}


def _vectors(folder: Path, name: str | None, options: Options) -> None:
    export_vectors(load_codec(name or "hybrid"), _format(options), options.get("param", {}), folder)


def _firmware(folder: Path, name: str | None, options: Options) -> None:
    """One tree holds every codec that has firmware, so a name only has to be among them."""
    sources = export_firmware(folder)
    if name and not any(built_in(name).name in path.relative_to(folder).parts for path in sources):
        raise InputError(f"{name} has no firmware")


def _netlist(folder: Path, name: str | None, options: Options) -> None:
    if "profile" in options and "fixture" not in options:
        raise InputError("export netlist takes --profile only with --fixture")
    scenario = _bench_scenario(name, options)
    tables, search = scenario.tables, scenario.layers.search
    with scenario.blaming():
        if "fixture" in options:
            export_fixtures(plan_bench(tables, search), options["fixture"], folder)
        elif front_end := tables.front_end.resolve("ecg", search):
            path = folder / f"{Path(front_end.name).stem}.cir"
            path.write_text(netlist_text(front_end), encoding="utf-8")
        else:
            raise InputError('the circuit "none" has no netlist')


def _bench_scenario(name: str | None, options: Options) -> Scenario:
    """`name` is a circuit, or a scenario that names one."""
    settings = options.get("set", {})
    if "profile" in options:
        settings = {"bench.profile": options["profile"], **settings}
    if not (name and name.lower().endswith(".toml")):
        return from_flags("export", {"bench": {}, "front_end.circuit": name}, settings)
    scenario, *others = load(Path(name), Path(name).stem, settings)
    if others or not scenario.tables.bench:
        raise InputError(f"{name}: a netlist needs a scenario with a [bench] and no [sweep]")
    return scenario


def _stimulus(folder: Path, name: str | None, options: Options) -> None:
    export_stimulus(plan_of(Path(name) if name else DEMO, options.get("set", {})), folder)


def _schema(folder: Path, name: str | None, options: Options) -> None:
    from biohil.hil.scenario.schema import scenario_schema

    if name:
        raise InputError(f"export schema takes no name, but got {name!r}")
    text = json.dumps(scenario_schema(), ensure_ascii=False)
    (folder / "biohil.schema.json").write_text(text + "\n", encoding="utf-8")


_KINDS: dict[str, tuple[Callable[[Path, str | None, Options], None], set[str]]] = {
    "netlist": (_netlist, {"set", "fixture", "profile"}),
    "stimulus": (_stimulus, {"set"}),
    "verilog": (_verilog, {"bits", "channels", "set", "param"}),
    "vectors": (_vectors, {"bits", "channels", "param"}),
    "firmware": (_firmware, set()),
    "schema": (_schema, set()),
}
