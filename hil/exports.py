"""What `biohil export` can write, and which options each kind takes."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from biohil.codec.catalog import built_in
from biohil.codec.user import load_codec
from biohil.core.errors import InputError
from biohil.core.signals import Format
from biohil.digital.adc.sar import SarAdc
from biohil.digital.firmware.build import export_firmware
from biohil.digital.verify.export import export_vectors, export_verilog

Options = Mapping[str, Any]

_RATE_HZ = 360  # no export depends on it


def export_into(folder: Path, what: str, name: str | None, options: Options) -> None:
    write, taken = _KINDS[what]
    if unused := options.keys() - taken:
        raise InputError(f"export {what} takes no --{min(unused)}")
    write(folder, name, options)


def _format(options: Options) -> Format:
    bits = options.get("bits", SarAdc.bits)
    return Format(bits, 1 << (bits - 1), _RATE_HZ, options.get("channels", 1))


def _verilog(folder: Path, name: str | None, options: Options) -> None:
    export_verilog(name or "hybrid", _format(options), folder)


def _vectors(folder: Path, name: str | None, options: Options) -> None:
    export_vectors(load_codec(name or "hybrid"), _format(options), options.get("param", {}), folder)


def _firmware(folder: Path, name: str | None, options: Options) -> None:
    """One tree holds every codec that has firmware, so a name only has to be among them."""
    sources = export_firmware(folder)
    if name and not any(built_in(name).name in path.relative_to(folder).parts for path in sources):
        raise InputError(f"{name} has no firmware")


_KINDS: dict[str, tuple[Callable[[Path, str | None, Options], None], set[str]]] = {
    "verilog": (_verilog, {"bits", "channels"}),
    "vectors": (_vectors, {"bits", "channels", "param"}),
    "firmware": (_firmware, set()),
}
